"""Starts and stops channels. Those that follow the valve sequence do so together."""

from myocore import const
from myonode.channel import Channel

_OVERDUE_MS = const(1 << 28)


def team(channel: Channel, channels: "list[Channel]") -> "list[Channel]":
    return [each for each in channels if each.sequencer] if channel.sequencer else [channel]


def stop(channel: Channel, channels: "list[Channel]") -> None:
    """Stop a channel's team until it is told to start: a reboot does not."""
    for each in team(channel, channels):
        each.halt()
        each.keep_stopped(True)
        each.unreported_ms = _OVERDUE_MS
    if channel.sequencer:
        channel.sequencer.running = False


def autostart(channels: "list[Channel]") -> None:
    for channel in channels:
        wanted = channel.setting("control", "autostart")
        for each in team(channel, channels):
            if each.stopped or each.latch.position:
                wanted = False
        if wanted:
            channel.start()
