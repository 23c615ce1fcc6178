"""A board whose frames come down a pipe from `myolife watch`, and the books that suit it.

A packet is HEADER, then its orders as JSON, and then its frames. One is one pass of the loop.
"""

import json
import os
import struct

from myonode.books import Books
from myonode.channel import Channel
from myonode.fed import Fed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HEADER = "<III"  # frames, the milliseconds of work that they span, bytes of orders
MOST_FRAMES = 256  # in a packet
PLACE_WORDS = 3  # before a frame's ticks: the offset in the file at which its line ends
BOOKMARK = "/source"  # the name of a saved record, which no channel can have
BOOKMARK_VERSION = 1

_SAVE_MS = 200  # the least time between saves, which a backlog would otherwise ask for non-stop
_MOST_HELD = 64


class Stream(Fed):
    """Its time is the samples' own, so a backlog earns the operating time that it stands for."""

    timed = True

    def __init__(self, job: dict, pipe: "Any") -> None:
        config = job["config"]
        ring = min(max(16 * MOST_FRAMES, int(2 * config["rate_hz"])), 32_768)
        super().__init__(config, job["stride"], ring)
        self.folder = job["folder"]
        self._pipe = pipe
        self._now_ms = 0

    def ticks_ms(self) -> int:
        return self._now_ms & 0x3FFFFFFF

    def receive(self) -> "dict | None":
        """Wait for a packet, and return its orders. None once no whole one will come."""
        size = struct.calcsize(HEADER)
        header = self._pipe.read(size)
        if len(header) < size:
            return None
        frames, elapsed_ms, size = struct.unpack(HEADER, header)
        orders = self._pipe.read(size)
        if len(orders) < size:
            return None
        head, words, ring = self.head, frames * self.stride, memoryview(self.frames)
        while words:
            part = min(words, len(ring) - head)
            if self._pipe.readinto(ring[head : head + part]) != 2 * part:
                return None
            head, words = (head + part) % len(ring), words - part
        self.head = head  # without `commit`, since there is no valve for the cutoff to shut
        self._now_ms += elapsed_ms
        return json.loads(orders) if size else {}

    def offset_before(self, frame: int) -> int:
        low = frame - 1 - PLACE_WORDS  # below 0 is the end of the ring
        return sum(self.frames[low + word] << 16 * word for word in range(PLACE_WORDS))


class StreamBooks(Books):
    """Saves before any report leaves, which a disk can afford and a flash cannot.

    So no restart falls below what the host has heard, and a crash is charged no reserve. The place
    in a followed file is saved in the same write as the totals that it gave.
    """

    _board: Stream

    def __init__(self, *parts: "Any") -> None:
        super().__init__(*parts)
        self.bookmark: dict = {"name": BOOKMARK}
        for record in self._absent:
            if record["name"] == BOOKMARK:
                self.bookmark = record
        if self.bookmark not in self._absent:
            self._absent.append(self.bookmark)
        self.silent: list[str] = []
        self.following = False  # whether the frames are from the bookmark's file
        self._reported_ms = self._saved_ms = -_SAVE_MS - self._config["real_report_ms"]

    def step(self, elapsed_ms: int) -> None:
        """Reports go by the real time, and stop with the samples, so that the muscle goes stale."""
        self._count()
        super().step(elapsed_ms)
        now_ms = self._clock.uptime_ms
        due = not 0 <= now_ms - self._reported_ms < self._config["real_report_ms"]
        if due:
            self._reported_ms = now_ms
        for channel in self._channels:
            silent = channel.name in self.silent
            channel.sensors.blind |= silent  # so that no tare takes old readings
            if channel.journal.events or (due and not silent):
                self.report(channel)
        held = len(self._uplink.held)
        if held >= _MOST_HELD or (held and not 0 <= now_ms - self._saved_ms < _SAVE_MS):
            if self._retry_ms:
                self._uplink.release()
            else:
                self.checkpoint()

    def report(self, channel: Channel, ended: "str | None" = None) -> None:
        super().report(channel, ended)
        if channel.name in self.silent:
            self._uplink.held[-1]["state"] = "silent"

    def _cover(self, channel: Channel) -> None:
        """There is no reserve to renew."""

    def _count(self) -> None:
        """All that is settled, in blocks so short that every reversal fits the evidence."""
        for channel in self._channels:
            feed, block = channel.feed, channel.monitor.room // 2 * self._board.stride
            while feed.waiting:
                if channel.count(min(feed.waiting, block)):
                    self.report(channel)

    def checkpoint(self, clean: bool = False) -> bool:
        self._count()
        self.bookmark["v"] = BOOKMARK_VERSION
        if self.following:
            self.bookmark["offset"] = self._board.offset_before(self._channels[0].screen.settled)
        saved = super().checkpoint(clean=True) and self._sync()
        self._saved_ms = self._clock.uptime_ms
        self._uplink.release()
        return saved

    def _sync(self) -> bool:
        assert self.store
        try:
            with open(self.store.path(self.store.generation), "ab") as file:
                file.flush()  # which in MicroPython is fsync
                if hasattr(os, "fsync"):
                    os.fsync(file.fileno())
        except OSError:
            return False
        return True
