"""Commands from the host (docs/messages.md). A stale, stored or repeated one moves nothing."""

import json

from myocore.ledger import VERSION
from myocore.sensor import FULL_SCALE
from myonode.control import Aimed
from myonode.history import new_identity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.channel import Channel
    from myonode.node import Node

_LONGEST_MS = 60_000
_MOST_OPEN = 24  # answers kept until their commands expire
_MOST_BYTES = 512
_MOST_TARE = FULL_SCALE // 20
_YEAR_2020_MS, _YEAR_2200_MS = 1_577_836_800_000, 7_258_118_400_000


class Refused(Exception):
    pass


def _whole(message: dict, key: str, default: "int | None" = None) -> int:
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
        expires_ms = _whole(message, "expires_ms")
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
        if command in ("start", "stop", "clear"):
            getattr(self, "_" + command)(channels, message)
        elif len(channels) > 1:
            raise Refused("name a channel")
        else:
            getattr(self, "_" + command)(channels[0], message)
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

    def _stop(self, channels: "list[Channel]", message: dict) -> None:
        for channel in channels:
            self._node.stop(channel)

    def _clear(self, channels: "list[Channel]", message: dict) -> None:
        for channel in channels:
            if channel.latch.tripped:
                channel.clear()
                channel.unsaved = True

    def _setpoint(self, channel: "Channel", message: dict) -> None:
        if not isinstance(channel.control, Aimed):
            raise Refused("only the bench and setpoint modes have a target")
        value, config = message.get("value"), channel.config["control"]
        least, most = config.get("rest", 0), config["most"]
        if type(value) not in (int, float) or not least <= value <= most:
            raise Refused("value must be a number from %g to %g" % (least, most))
        channel.control.aim(message["value"])

    def _tare(self, channel: "Channel", message: dict) -> None:
        if channel.running and channel.control.drives:
            raise Refused("stop the channel first")
        if not channel.sensed:
            raise Refused("there are no readings yet")
        shifts = []
        for gauge, calibration in zip(channel.gauges, channel.config["sensors"]):
            sensor = gauge.sensor
            zero = gauge.mean_counts(self._node.board.frames) if sensor.scale else sensor.zero
            # A tare under load would hide that load from the trips and the count.
            if abs(zero - calibration["zero"]) > _MOST_TARE:
                raise Refused("a reading is over 5 % of its range from zero: not at rest")
            shifts.append(zero - sensor.zero)
        self._node.report(channel)
        channel.begin(channel.history.tared(shifts))

    def _replace(self, channel: "Channel", message: dict) -> None:
        ended = message.get("ended")
        if ended not in ("failed", "retired"):
            raise Refused("ended must be failed or retired")
        self._close(channel, ended)
        channel.clear()
        channel.begin(channel.history.replaced(ended))

    def _restore(self, channel: "Channel", message: dict) -> None:
        muscle = message.get("muscle")
        if not isinstance(muscle, str) or len(muscle) != 12 or muscle.strip("0123456789abcdef"):
            raise Refused("muscle must be 12 hexadecimal digits")
        for key in ("boot", "damage", "extrapolated", "halves", "operating_ms"):
            _whole(message, key)
        _whole(message, "valve_cycles", 0)
        if _whole(message, "margin", 0) + message["extrapolated"] > message["damage"]:
            raise Refused("margin and extrapolated are parts of damage, and cannot exceed it")
        if message["boot"] >> 29:
            raise Refused("boot is too large")
        if muscle != channel.ledger.muscle:
            self._close(channel, "merged")
            channel.begin(channel.history.restored(message))
            self._node.boot = max(self._node.boot, message["boot"] + 1)

    def _close(self, channel: "Channel", ended: str) -> None:
        if channel.control.drives:
            self._node.stop(channel)
        self._node.report(channel, ended)
