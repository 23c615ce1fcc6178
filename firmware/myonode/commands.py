"""Commands from the host (docs/messages.md). A stale, stored or repeated one moves nothing."""

import json

from myocore import const
from myocore.ledger import VERSION
from myonode import unload
from myonode.control import Aimed
from myonode.history import new_identity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.channel import Channel
    from myonode.node import Node

_LONGEST_MS = const(60_000)
_MOST_OPEN = const(24)  # answers kept until their commands expire
_MOST_BYTES = const(512)
_YEAR_2020_MS = const(1_577_836_800_000)
_YEAR_2200_MS = const(7_258_118_400_000)


class Refused(Exception):
    pass


def whole(message: dict, key: str, default: "int | None" = None) -> int:
    value = message.get(key, default)
    if type(value) is not int or not 0 <= value < 1 << 62:
        raise Refused(key + " must be a whole number")
    return value


class Commands:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self._session = new_identity()
        self._open: dict[str, tuple[int, str | None]] = {}  # id: expiry, error

    def take(self, payload: bytes, retained: bool) -> None:
        try:
            message = json.loads(payload) if len(payload) <= _MOST_BYTES else None
        except (ValueError, RuntimeError):  # the latter for deep nesting
            return
        if not isinstance(message, dict):
            return
        node = self._node
        if message.get("command") == "clock":
            if not retained:
                self._clock(message)
            return
        if not isinstance(message.get("id"), str):
            return
        answer: dict[str, Any] = {"v": VERSION, "device": node.config["device"]}
        answer["id"] = message["id"]
        try:
            if message.get("v") != VERSION:
                raise Refused("this firmware reads commands of version 1")
            if retained:
                raise Refused("a retained command is never carried out")
            if message.get("command") == "ping":
                answer["session"] = self._session
                answer["uptime_ms"] = node.clock.uptime_ms
                answer["channels"] = [channel.name for channel in node.channels]
            else:
                self._once(message)
        except Refused as error:
            answer["error"] = str(error)
        answer["ok"] = "error" not in answer
        node.uplink.answer(answer)

    def _clock(self, message: dict) -> None:
        clock, time_ms = self._node.clock, message.get("time_ms")
        plausible = type(time_ms) is int and _YEAR_2020_MS < time_ms < _YEAR_2200_MS
        if plausible and message.get("boot") == self._node.boot and not clock.synced():
            clock.set(message["time_ms"])

    def _once(self, message: dict) -> None:
        now_ms = self._node.clock.uptime_ms
        if message.get("session") != self._session:
            raise Refused("the command is from before the device last started")
        expires_ms = whole(message, "expires_ms")
        if not now_ms <= expires_ms <= now_ms + _LONGEST_MS:
            raise Refused("the command has expired, or lives longer than 60 s")
        self._open = {key: kept for key, kept in self._open.items() if kept[0] >= now_ms}
        if message["id"] in self._open:
            error = self._open[message["id"]][1]
        else:
            # Forgetting an id would let its command act twice. Only a stop may do that.
            full = len(self._open) >= _MOST_OPEN
            if full and message.get("command") != "stop":
                raise Refused("too many commands at once")
            try:
                self._carry_out(message)
                error = None
            except Refused as refusal:
                error = str(refusal)
            if not full:
                self._open[message["id"]] = expires_ms, error
        if error:
            raise Refused(error)

    def _carry_out(self, message: dict) -> None:
        node, command, name = self._node, message.get("command"), message.get("channel")
        if command not in ("start", "stop", "clear", "setpoint", "tare", "replace", "restore"):
            raise Refused("unknown command")
        if command in ("start", "setpoint") and not node.config.get("remote_motion"):
            raise Refused("remote motion is off; set remote_motion = true in the config")
        channels = [channel for channel in node.channels if name is None or channel.name == name]
        if not channels:
            raise Refused("no such channel")
        if len(channels) > 1 and command not in ("start", "stop", "clear"):
            raise Refused("name a channel")
        if command == "stop":
            for channel in channels:
                node.stop(channel)
        elif command == "start":
            self._start(channels, message)
        elif command == "setpoint":
            self._setpoint(channels[0], message)
        else:
            self._maintain(channels, message)
        for channel in channels:
            channel.tell("command", command)
        lasting = command in ("tare", "replace", "restore")
        if (lasting or any(each.unsaved for each in node.channels)) and not node.checkpoint():
            raise Refused("carried out, but the state could not be saved")

    def _start(self, channels: "list[Channel]", message: dict) -> None:
        node = self._node
        members = [each for channel in channels for each in node.group(channel) if each.valve]
        if not members:
            raise Refused("there is no valve to drive")
        for channel in members:
            if channel.latch.position:
                raise Refused(channel.name + " has tripped; clear it first")
        name = message.get("sequence")
        if name is not None:
            if not (node.sequencer and isinstance(name, str) and name in node.sequencer.patterns):
                raise Refused("no such sequence")
            node.sequencer.choose(name)
        for channel in members:
            if not channel.running:
                channel.start()

    def _maintain(self, channels: "list[Channel]", message: dict) -> None:
        self._node.before_stall()  # loading from the flash stalls the loop
        try:
            try:
                from myonode.maintenance import carry_out
            except (ImportError, MemoryError, OSError):
                raise Refused("the command's code could not be loaded; try again")
            carry_out(self._node, channels, message)
        finally:
            unload()

    def _setpoint(self, channel: "Channel", message: dict) -> None:
        if not isinstance(channel.control, Aimed):
            raise Refused("only the bench and setpoint modes have a target")
        value, config = message.get("value"), channel.config["control"]
        least, most = config.get("rest", 0), config["most"]
        if type(value) not in (int, float) or not least <= value <= most:
            raise Refused("value must be a number from %g to %g" % (least, most))
        channel.control.aim(message["value"])
