"""The firmware's one loop. Every pass checks the trips and moves the valves, and none waits."""

from myocore import const
from myonode import crew
from myonode.books import Books
from myonode.channel import Channel
from myonode.clock import Clock
from myonode.commands.intake import Commands
from myonode.hardware import Hardware
from myonode.sensing.screen import Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.control.sequence import Sequencer

_BLOCK_MS = const(200)  # of readings, that are counted at once


class Node:
    """`board` is all of the hardware, and `uplink` all of the network; see architecture.md."""

    def __init__(
        self,
        config: dict,
        board: Hardware,
        uplink: "Any",
        clock: Clock,
        screen: Screen,
        sequencer: "Sequencer | None",
        channels: "list[Channel]",
        books: Books,
        commands: Commands,
    ) -> None:
        self.board = board
        self.uplink = uplink
        self.clock = clock
        self.screen = screen
        self.sequencer = sequencer
        self.channels = channels
        self.books = books
        self._commands = commands
        frames = config.get("block_frames") or int(config["rate_hz"] * _BLOCK_MS / 1000)
        self._block = max(1, min(frames, len(board.frames) // board.stride // 5)) * board.stride

    def run(self) -> None:
        try:
            while True:
                self.step()
                self.board.pause()
        except BaseException as error:
            try:
                self.close()
            except Exception:
                pass  # the first error is the one to tell, and the last reserve covers the count
            raise error

    def step(self) -> None:
        tail = self._count()
        elapsed_ms = self.clock.advance(self.board.ticks_ms())
        fresh = self.screen.run(self.board.take(tail))
        if self.sequencer:
            self.sequencer.advance(elapsed_ms)
        for channel in self.channels:
            if channel.step(elapsed_ms, fresh):
                crew.stop(channel, self.channels)
        self.books.step(elapsed_ms)
        self.uplink.poll()
        command = self.uplink.receive()
        if command:
            self._commands.take(*command)

    def _count(self) -> int:
        """One channel a pass, so that they take turns, and any other that has fallen behind.

        Returns the oldest frame that is still needed.
        """
        least = block = self._block
        behind = 0
        for channel in self.channels:
            feed = channel.feed
            if feed.waiting >= least:
                least = 2 * block
                while feed.waiting >= block:
                    if channel.count(block):
                        self.books.report_early(channel)
            if feed.waiting > behind:
                behind = feed.waiting
        return (self.screen.settled - behind) % len(self.board.frames)

    def close(self) -> None:
        """Valves safe, state saved, last reports queued. The node must not step again."""
        for channel in self.channels:
            channel.halt()
        self.board.before_stall()
        self._count()
        for channel in self.channels:
            channel.count(channel.feed.waiting)
        try:
            for channel in self.channels:
                self.books.report(channel)
        except MemoryError:
            pass  # the next start reports the same totals
        self.books.checkpoint(clean=True)
