"""The firmware's one loop. Sensing and trips come first in every pass, and nothing in it waits."""

from myocore import const
from myonode import unload
from myonode.checkpoint import Wear
from myonode.clock import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from myonode.channel import Channel
    from myonode.commands import Commands
    from myonode.sequence import Sequencer
    from myonode.store import Store

_BOOK_MS = const(1000)  # how often each channel's totals are brought up to date
_RETRY_MS = const(10_000)  # after the flash refused a write


class Node:
    """`board` is all of the hardware, and `uplink` all of the network; see docs/architecture.md."""

    # `start_up` sets these.
    store: "Store | None"
    boot: int
    clock: Clock
    sequencer: "Sequencer | None"
    channels: "list[Channel]"
    absent: "dict[str, dict]"  # the saved state of channels that have left the config
    commands: "Commands"

    def __init__(
        self, config: dict, board: "Any", uplink: "Any", clock: "type[Clock]" = Clock
    ) -> None:
        from myonode.startup import start_up

        self.config = config
        self.board = board
        self.uplink = uplink
        self._block = config.get("block_frames", 256) * board.stride
        self._report_ms = config["report_ms"]
        self._wear = Wear()
        self._turn = self._turn_ms = self._retry_ms = 0
        start_up(self, clock)
        unload()
        self.clock.advance(board.ticks_ms())

    def run(self) -> None:
        try:
            while True:
                self.step()
                self.board.pause()
        finally:
            self.close()

    def step(self) -> None:
        elapsed_ms = self.clock.advance(self.board.ticks_ms())
        self._sense()
        self._sense()  # the rest, where the ring wraps
        if self.sequencer:
            self.sequencer.advance(elapsed_ms)
        for channel in self.channels:
            channel.act(elapsed_ms)
        self._keep_books(elapsed_ms)
        self.uplink.poll()
        command = self.uplink.receive()
        if command:
            self.commands.take(*command)

    def _sense(self) -> None:
        board = self.board
        stop = board.take()
        start = board.start
        while start < stop:
            end = min(stop, start + self._block)
            for channel in self.channels:
                if channel.sense(board.frames, start, end):
                    self.report(channel)
            start = end

    def _keep_books(self, elapsed_ms: int) -> None:
        """At most one report or booking a pass, so that the next trip check is never far off."""
        self._wear.advance(elapsed_ms)
        self._retry_ms = max(0, self._retry_ms - elapsed_ms)
        self._turn_ms += elapsed_ms
        due = None
        for channel in self.channels:
            if channel.unsaved and not self._retry_ms:
                self.checkpoint()
            waiting = channel.events or channel.unreported_ms >= self._report_ms
            if waiting and (due is None or channel.unreported_ms > due.unreported_ms):
                due = channel
        if due:
            self.report(due)
        elif self._turn_ms * len(self.channels) >= _BOOK_MS:
            self._turn_ms = 0
            self._turn = (self._turn + 1) % len(self.channels)
            self.channels[self._turn].book()
            self._cover(self.channels[self._turn])

    def _cover(self, channel: "Channel") -> None:
        reserve = channel.history.reserve
        if self.store and not self._retry_ms:
            wanted = self._wear.allows() and reserve.wants(self.config["checkpoint_ms"])
            if wanted or reserve.spent():
                self.checkpoint()

    def report(self, channel: "Channel", ended: "str | None" = None) -> None:
        report = channel.report()
        self._cover(channel)  # first, so that no restart falls below what the host has heard
        report["device"] = self.config["device"]
        report["boot"] = self.boot
        report["time_ms"] = self.clock.time_ms()
        report["synced"] = self.clock.synced()
        report["missed"] = self.board.missed
        if self.config.get("robot"):
            report["robot"] = self.config["robot"]
        if ended:
            report["ended"] = ended
        self.uplink.report(report)

    def group(self, channel: "Channel") -> "list[Channel]":
        """The channels that start and stop with this one."""
        if not channel.follows:
            return [channel]
        return [each for each in self.channels if each.follows]

    def stop(self, channel: "Channel") -> None:
        """Stop a channel, and its sequence, until it is told to start: a reboot does not."""
        for each in self.group(channel):
            each.halt()
            each.keep_stopped(True)
            each.unreported_ms = self._report_ms
        if self.sequencer and channel.follows:
            self.sequencer.running = False

    def before_stall(self) -> None:
        """Call before anything that keeps the loop from its next pass."""
        for channel in self.channels:
            channel.hold_still()
        self.board.allow_stall()

    def checkpoint(self, clean: bool = False) -> bool:
        """Save the state. A flash that refuses is reported, and counting goes on."""
        if self.store:
            self.before_stall()
            sparing = not self._wear.allows()
            self._wear.spend()
            try:
                device = {"boot": self.boot, "time_ms": self.clock.time_ms()}
                self.store.save(device, self._records(clean, sparing))
            except OSError as error:
                self._retry_ms = _RETRY_MS
                for channel in self.channels:
                    channel.unsaved = True
                    channel.tell("flash", "the state could not be saved: %s" % error)
                return False
        for channel in self.channels:
            channel.unsaved = False
        return True

    def _records(self, clean: bool, sparing: bool) -> "Iterator[dict]":
        interval_ms = self.config["checkpoint_ms"]
        for channel in self.channels:
            channel.book()
            yield channel.save(0 if clean else channel.history.reserve.renew(interval_ms, sparing))
        yield from self.absent.values()

    def close(self) -> None:
        """Valves safe, state saved, last reports queued. The node must not step again."""
        for channel in self.channels:
            channel.halt()
        for channel in self.channels:
            self.report(channel)
        self.checkpoint(clean=True)
