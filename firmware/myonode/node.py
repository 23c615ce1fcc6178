"""The firmware's one loop. Sensing and trips come first in every pass, and nothing in it waits."""

from myonode.channel import Channel
from myonode.checkpoint import Wear
from myonode.clock import Clock
from myonode.commands import Commands
from myonode.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

BOOK_MS = 1000  # how often each channel's totals are brought up to date
_RETRY_MS = 10_000  # after the flash refused a write


class Node:
    """`board` is all of the hardware, and `uplink` all of the network; see docs/architecture.md."""

    def __init__(
        self, config: dict, board: "Any", uplink: "Any", clock: "type[Clock]" = Clock
    ) -> None:
        self.config = config
        self.board = board
        self.uplink = uplink
        self._store = Store(board.folder) if board.folder else None
        records = self._store.load() if self._store else []
        device = records.pop(0) if records else {}
        self.boot = device.get("boot", 0) + 1
        estimate_ms = max(device.get("time_ms", 0), config.get("epoch_ms", 0))
        self.clock = clock(board.ticks_ms(), estimate_ms)

        self.sequencer = None
        if "sequences" in config:
            from myonode.sequence import Sequencer

            self.sequencer = Sequencer(config["sequences"], config["first_sequence"])
        # What stays in here belongs to channels that have left the config. It is kept for them.
        self._absent = {record["name"]: record for record in records}
        del records
        self.channels = [
            Channel(self, each, self._absent.pop(each["name"], {})) for each in config["channels"]
        ]
        self._commands = Commands(self)
        self._block = config.get("block_frames", 256) * board.stride
        self._report_ms = config["report_ms"]
        self._wear = Wear()
        self._turn = self._turn_ms = self._retry_ms = 0

        for channel in self.channels:
            if self._store and self._store.damaged:
                channel.tell("state_lost", "the saved state was unreadable; restore the total")
                channel.keep_stopped(True)  # it may have tripped
            channel.unreported_ms = self._report_ms
            channel.halt()
        saved = self.checkpoint()  # the new boot number, before any report can carry it
        for channel in self.channels:
            barred = any(each.stopped or each.latch.position for each in self.group(channel))
            if channel.autostart and saved and not barred:
                channel.start()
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
            self._commands.take(*command)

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
        elif self._turn_ms * len(self.channels) >= BOOK_MS:
            self._turn_ms = 0
            self._turn = (self._turn + 1) % len(self.channels)
            self.channels[self._turn].book()
            self._cover(self.channels[self._turn])

    def _cover(self, channel: Channel) -> None:
        reserve = channel.history.reserve
        if self._store and not self._retry_ms:
            wanted = self._wear.allows() and reserve.wants(self.config["checkpoint_ms"])
            if wanted or reserve.spent():
                self.checkpoint()

    def report(self, channel: Channel, ended: "str | None" = None) -> None:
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

    def group(self, channel: Channel) -> "list[Channel]":
        """The channels that start and stop with this one."""
        if channel.mode != "sequence":
            return [channel]
        return [each for each in self.channels if each.mode == "sequence"]

    def stop(self, channel: Channel) -> None:
        """Stop a channel, and its sequence, until it is told to start: a reboot does not."""
        for each in self.group(channel):
            each.halt()
            each.keep_stopped(True)
            each.unreported_ms = self._report_ms
        if self.sequencer and channel.mode == "sequence":
            self.sequencer.running = False

    def before_stall(self) -> None:
        """Call before anything that keeps the loop from its next pass."""
        for channel in self.channels:
            channel.hold_still()
        self.board.allow_stall()

    def checkpoint(self, clean: bool = False) -> bool:
        """Save the state. A flash that refuses is reported, and counting goes on."""
        if self._store:
            self.before_stall()
            sparing = not self._wear.allows()
            self._wear.spend()
            try:
                device = {"boot": self.boot, "time_ms": self.clock.time_ms()}
                self._store.save(device, self._records(clean, sparing))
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
        yield from self._absent.values()

    def close(self) -> None:
        """Valves safe, state saved, last reports queued. The node must not step again."""
        for channel in self.channels:
            channel.halt()
        for channel in self.channels:
            self.report(channel)
        self.checkpoint(clean=True)
