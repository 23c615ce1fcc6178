"""`myolife watch`: the firmware on this computer, fed with what a robot's own controller sends.

inlets, logfile → lines → text ─┐                   ┌ timing ┐
                                ├→ samples → session┤        ├→ firmware → MQTT → service
mqtt, ros ────────────→ topics ─┘                   └ counts ┘
"""
