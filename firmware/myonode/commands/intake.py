"""Takes commands in, and answers them. A stale, stored or repeated one moves nothing."""

import gc
import json
import sys

from myocore import const, tidy
from myocore.ledger import VERSION
from myonode import crew
from myonode.books import Books
from myonode.channel import Channel
from myonode.clock import Clock
from myonode.commands import Refused, whole
from myonode.hardware import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COMMANDS = ("start", "stop", "clear", "setpoint", "check", "tare", "replace", "restore", "revise")
_LONGEST_MS = const(60_000)
_MOST_OPEN = const(24)  # answers kept until their commands expire
_MOST_BYTES = const(1024)
_MODULE_BYTES = const(2000)
_KEPT_BYTES = const(500)
_YEAR_2020_MS = const(1_577_836_800_000)
_YEAR_2200_MS = const(7_258_118_400_000)


def _load(name: str, spare_bytes: int) -> "Any":
    """A module of commands that most boards never get.

    It and its work take memory until the next start. Running out would restart the board, or keep
    it from connecting again, so a command that would leave less than `spare_bytes` is refused.
    """
    path = "myonode.commands." + name
    tidy()
    try:
        wanted = _KEPT_BYTES if path in sys.modules else _KEPT_BYTES + _MODULE_BYTES
        if not spare_bytes or gc.mem_free() - wanted >= spare_bytes:
            return __import__(path, None, None, [name])
    except MemoryError:
        pass
    raise Refused("too little memory is free; restart the board, and try again")


class Commands:
    def __init__(
        self,
        config: dict,
        board: Hardware,
        uplink: "Any",
        clock: Clock,
        channels: "list[Channel]",
        books: Books,
    ) -> None:
        self._board = board
        self._config = config
        self._uplink = uplink
        self._clock = clock
        self._channels = channels
        self._books = books
        self._motion: Any = None
        if config.get("remote_motion"):
            from myonode.commands import motion

            self._motion = motion
        self._open: dict[str, tuple[int, str | None]] = {}  # id: expiry, error

    def take(self, payload: bytes, retained: bool) -> None:
        try:
            message = json.loads(payload) if len(payload) <= _MOST_BYTES else None
        except (ValueError, RuntimeError):  # the latter for deep nesting
            return
        if not isinstance(message, dict):
            return
        if message.get("command") == "clock":
            if not retained:
                self._set_clock(message)
            return
        if not isinstance(message.get("id"), str):
            return
        answer: dict[str, Any] = {"v": VERSION, "device": self._config["device"]}
        answer["id"] = message["id"]
        try:
            if message.get("v") != VERSION:
                raise Refused("this firmware reads commands of version 1")
            if retained:
                raise Refused("a retained command is never carried out")
            if message.get("command") == "ping":
                answer["session"] = self._books.session
                answer["revises"] = True
                answer["uptime_ms"] = self._clock.uptime_ms
                answer["channels"] = [channel.name for channel in self._channels]
            else:
                self._once(message)
        except Refused as error:
            answer["error"] = str(error)
        answer["ok"] = "error" not in answer
        self._uplink.answer(answer)

    def _set_clock(self, message: dict) -> None:
        clock, time_ms = self._clock, message.get("time_ms")
        plausible = type(time_ms) is int and _YEAR_2020_MS < time_ms < _YEAR_2200_MS
        if plausible and message.get("boot") == self._books.boot and not clock.synced():
            clock.set(message["time_ms"])

    def _once(self, message: dict) -> None:
        now_ms = self._clock.uptime_ms
        if message.get("session") != self._books.session:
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
        channels, books, motion = self._channels, self._books, self._motion
        command, name = message.get("command"), message.get("channel")
        if command not in _COMMANDS:
            raise Refused("unknown command")
        if command in ("start", "setpoint", "check") and not motion:
            raise Refused("remote motion is off; set remote_motion = true in the config")
        chosen = [channel for channel in channels if name is None or channel.name == name]
        if not chosen:
            raise Refused("no such channel")
        if len(chosen) > 1 and command not in ("start", "stop", "clear"):
            raise Refused("name a channel")
        if command == "stop":
            for channel in chosen:
                crew.stop(channel, channels)
        elif command == "clear":
            for channel in chosen:
                channel.latch.clear()
        elif command == "start":
            motion.start(chosen, channels, message)
        elif command == "setpoint":
            motion.setpoint(chosen[0], message)
        elif command == "check":
            motion.check(chosen[0])
        else:
            self._board.before_stall()  # loading, and building a channel's tables, take a while
            spare = self._config.get("spare_bytes", 0)
            if command == "tare":
                _load("tare", spare).tare(chosen[0], books)
            elif command == "replace":
                _load("upkeep", spare).replace(chosen[0], channels, books, message)
            elif command == "revise":
                _load("revise", spare).revise(chosen[0], books, message, bool(motion))
            else:
                _load("upkeep", spare).restore(chosen[0], channels, books, message)
            chosen[0].journal.unsaved = True
        for channel in chosen:
            channel.journal.tell("command", command)
        for channel in channels:
            if channel.journal.unsaved and not books.checkpoint():
                raise Refused("carried out, but the state could not be saved")
