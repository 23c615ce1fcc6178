"""One counted signal: its rainflow counter, its Miner sum, and the evidence since the last report.

A muscle has one track; an elastic link has one for each cutting plane.
"""

from array import array

from myocore.cautions import PEAK, PRESSURE
from myocore.kernel import Detector
from myocore.miner import Miner
from myocore.model import INFINITY, Model
from myocore.rainflow import Rainflow
from myocore.sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Track(Detector):
    _index = 0

    def __init__(
        self,
        model: Model,
        index: int,
        sensors: "Sequence[Sensor]",
        columns: "Sequence[int]",
        stride: int,
        limits: dict,
        room: int,
    ) -> None:
        """`room` is how many reversals the evidence holds between two reports."""
        super().__init__(model, index, sensors, columns, stride)
        if index:
            self._index = index
        self._sensors = sensors
        self._tested = limits.get("drive", INFINITY), limits.get("bar", INFINITY)
        self.marks = 0  # the cautions that any reversal has raised
        self.closed = Miner(model)
        self.counter = Rainflow(self.closed.add)
        self._points = array("H", bytes(4 * room))
        self.noted = 0  # reversals since the last report, kept or not
        self._opening: list[int] = []
        self._base = 0

    def count(self, a: int, b: int) -> None:
        (first, second), (most_drive, most_bar) = self._sensors, self._tested
        bar = second.value(b)
        drive = self.closed.model.drive(first.value(a), bar, self._index)
        mark = PEAK if (drive if drive >= 0 else -drive) > most_drive else 0
        if bar > most_bar:
            mark |= PRESSURE
        self.marks |= mark
        self.counter.push(drive, a, b, mark)
        at, points = 2 * self.noted, self._points
        if at < len(points):
            points[at], points[at + 1] = a, b
        self.noted += 1

    def total(self) -> Miner:
        """The sum up to the latest extreme, with the residue as half cycles."""
        self.count_tip()
        total = self.closed.copy()
        self.counter.residue(total.add)
        self.closed.scale_as(total)  # or the noise along a first, open stroke would pass for work
        return total

    def residue(self) -> "list[int]":
        """The readings at the open reversals, flat: a, b, a, b, ..."""
        return list(self.counter.readings[: 2 * self.counter.size])

    def evidence(self, damage: int) -> "list | None":
        """End the span at `damage`: its [opening damage, opening residue, reversals] if all fit."""
        span = None
        if 2 * self.noted <= len(self._points):
            span = [self._base, self._opening, list(self._points[: 2 * self.noted])]
        self._base = damage
        self._opening = self.residue()
        self.noted = 0
        return span

    def resume(self, sums: "list[int]", residue: "list[int]", least: int) -> None:
        """Start from saved closed sums and a saved residue, at a total of `least` or more."""
        for i in range(0, len(residue), 2):
            self.count(residue[i], residue[i + 1])
        self.closed.damage, self.closed.extrapolated, self.closed.halves = sums
        self.closed.damage += max(0, least - self.total().damage)
        self.evidence(self.total().damage)
