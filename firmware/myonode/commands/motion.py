"""The commands that move valves."""

from myonode import crew
from myonode.channel import Channel
from myonode.commands import Refused
from myonode.control.modes import Aimed, Bench


def start(chosen: "list[Channel]", channels: "list[Channel]", message: dict) -> None:
    members = [each for channel in chosen for each in crew.team(channel, channels) if each.valve]
    if not members:
        raise Refused("there is no valve to drive")
    for channel in members:
        if channel.latch.position:
            raise Refused(channel.name + " has tripped; clear it first")
    name = message.get("sequence")
    if name is not None:
        sequencers = [each.sequencer for each in channels if each.sequencer]
        if not (sequencers and isinstance(name, str) and name in sequencers[0].patterns):
            raise Refused("no such sequence")
        sequencers[0].choose(name)
    for channel in members:
        if not channel.running:
            channel.start()


def setpoint(channel: Channel, message: dict) -> None:
    if not isinstance(channel.control, Aimed):
        raise Refused("only the bench and setpoint modes have a target")
    value, config = message.get("value"), channel.config["control"]
    least, most = config.get("rest", 0), config["most"]
    if type(value) not in (int, float) or not least <= value <= most:
        raise Refused("value must be a number from %g to %g" % (least, most))
    channel.control.aim(message["value"])


def check(channel: Channel) -> None:
    """One that could not begin soon is refused: it must not surprise anybody later."""
    if not channel.check:
        raise Refused("the config has no [channel.check]")
    if channel.latch.position:
        raise Refused(channel.name + " has tripped; clear it first")
    if channel.sensors.blind:
        raise Refused("there are no sound readings")
    if channel.check.busy():
        raise Refused("a check stroke is under way")
    if channel.running:
        ready = isinstance(channel.control, Bench) or channel.control.resting()
    else:
        ready = channel.check.vented()
    if not ready:
        raise Refused("a check stroke starts from rest: stop and vent the actuator first")
    channel.check.asked = True
