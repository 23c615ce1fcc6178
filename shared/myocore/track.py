"""One counted signal: kernel, rainflow counter, Miner sum, and the evidence since the last report.

A muscle has one track; an elastic link has one for each cutting plane.
"""

from array import array

from myocore import kernel
from myocore.miner import Miner
from myocore.models import Model
from myocore.rainflow import Rainflow
from myocore.sensor import Sensor

FOUND = array("H", [0] * (2 * kernel.BATCH))  # shared: tracks are fed one at a time


def _unpack(tags: array) -> "list[int]":
    return [counts for tag in tags for counts in (tag >> 16, tag & 0xFFFF)]


class Track:
    def __init__(self, model: Model, index: int, sensors: "list[Sensor]", room: int) -> None:
        """`room` is how many reversals the evidence holds between two reports."""
        from myocore.reversals import prepare  # a board unloads it after use

        self._index = index
        self._first, self._second = sensors
        self.state, self.table = prepare(model, index, self._first, self._second)
        self.closed = Miner(model)
        self.counter = Rainflow(self.closed.add)
        self._points = array("H", [0] * (2 * room))
        self.noted = 0  # reversals since the last report, kept or not
        self._opening: list[int] = []
        self._base = 0
        self._last = -1

    def take(self, count: int, frames: "array") -> None:
        """Count the reversals that the kernel has found, and finish a scan that it cut short."""
        while True:
            for i in range(0, 2 * count, 2):
                self._push(FOUND[i], FOUND[i + 1])
            if count < kernel.BATCH:
                return
            count = kernel.scan(frames, self.state, self.table, FOUND)

    def _push(self, a: int, b: int) -> None:
        tag = a << 16 | b
        if tag == self._last:
            return
        self._last = tag
        self.counter.push(
            self.closed.model.drive(self._first.value(a), self._second.value(b), self._index), tag
        )
        at = 2 * self.noted
        if at < len(self._points):
            self._points[at] = a
            self._points[at + 1] = b
        self.noted += 1

    def total(self) -> Miner:
        """The sum up to the latest extreme, with the residue as half cycles."""
        if self.state[kernel.DIRECTION] != kernel.UNSEEN:
            self._push(self.state[kernel.TIP_A], self.state[kernel.TIP_B])
        total = self.closed.copy()
        self.counter.residue(total.add)
        return total

    def residue(self) -> "list[int]":
        """The readings at the open reversals, flat: a, b, a, b, ..."""
        return _unpack(self.counter.tags[: self.counter.size])

    def evidence(self, damage: int) -> "list | None":
        """End the span at `damage`: its [opening damage, opening residue, reversals] if all fit."""
        span = None
        if 2 * self.noted <= len(self._points):
            span = [self._base, self._opening, list(self._points[: 2 * self.noted])]
        self._base = damage
        self._opening = self.residue()
        self.noted = 0
        return span

    def resume(self, sums: "list[int]", residue: "list[int]") -> None:
        """Start a new track from saved closed sums and a saved residue."""
        for i in range(0, len(residue), 2):
            self._push(residue[i], residue[i + 1])
        self.closed.damage, self.closed.extrapolated, self.closed.halves = sums
        self.evidence(self.total().damage)
