"""One counted signal: kernel, rainflow counter, Miner sum, and the evidence since the last report.

A muscle has one track; an elastic link has one for each cutting plane.
"""

from array import array

from myocore import const, kernel
from myocore.cautions import PEAK, PRESSURE
from myocore.miner import Miner
from myocore.models import INFINITY, Model
from myocore.rainflow import Rainflow
from myocore.reversals import prepare
from myocore.sensor import Sensor

FOUND = array("H", bytes(4 * kernel.BATCH))  # shared: tracks are fed one at a time
_WIDEST = const(8)  # times the configured gate


class Hold:
    """One input, from reversal to reversal, without the returns that stay inside its gate.

    The kernel confirms a reversal when either input has moved. Without this, ripple on one would
    turn the other's noise into cycles.
    """

    def __init__(self, gate: int) -> None:
        self._gate = gate
        self._held = -1
        self._direction = 0

    def follow(self, counts: int, confirmed: bool) -> int:
        """Only a `confirmed` reversal is remembered, not an extreme that is still under way."""
        move = counts - self._held
        if self._held >= 0 and move * self._direction <= 0 and abs(move) <= self._gate:
            return self._held
        if confirmed:
            self._direction = 0 if self._held < 0 else 1 if move > 0 else -1
            self._held = counts
        return counts


class Track:
    def __init__(
        self, model: Model, index: int, sensors: "list[Sensor]", limits: dict, room: int
    ) -> None:
        """`room` is how many reversals the evidence holds between two reports."""
        self._index = index
        self._first, self._second = first, second = sensors
        self.state, self.table = prepare(model, index, first, second)
        self._holds = None
        if model.tracks == 1 and all(model.needed):
            self._holds = Hold(first.gate_counts()), Hold(second.gate_counts())
        self._most_drive = limits.get("drive", INFINITY)
        self._least_drive = -self._most_drive
        self._most_bar = limits.get("bar", INFINITY)
        self.closed = Miner(model)
        self.counter = Rainflow(self.closed.add)
        self._points = array("H", bytes(4 * room))
        self.noted = 0  # reversals since the last report, kept or not
        self.turns = 0  # and those that the kernel has found; whoever reads it clears it
        self.marks = 0  # the cautions that any of them has raised
        self._opening: list[int] = []
        self._base = 0
        self._last_a = self._last_b = -1
        self._move_a = self._move_b = 0  # between two recent reversals
        self._gates = self.state[kernel.GATE_A], self.state[kernel.GATE_B]

    def take(self, count: int, frames: "array") -> None:
        """Count the reversals that the kernel has found, and finish a scan that it cut short."""
        while True:
            self.turns += count
            if count > 1:
                self._move_a, self._move_b = abs(FOUND[0] - FOUND[2]), abs(FOUND[1] - FOUND[3])
            for i in range(0, 2 * count, 2):
                self._turn(FOUND[i], FOUND[i + 1], True)
            if count < kernel.BATCH:
                return
            count = kernel.scan(frames, self.state, self.table, FOUND)

    def _turn(self, a: int, b: int, confirmed: bool) -> None:
        holds = self._holds
        if holds:
            a, b = holds[0].follow(a, confirmed), holds[1].follow(b, confirmed)
        if a != self._last_a or b != self._last_b:
            self._push(a, b)

    def _push(self, a: int, b: int) -> None:
        self._last_a, self._last_b = a, b
        second = self._second.value(b)
        drive = self.closed.model.drive(self._first.value(a), second, self._index)
        mark = 0 if self._least_drive <= drive <= self._most_drive else PEAK
        if second > self._most_bar:
            mark |= PRESSURE
        self.marks |= mark
        self.counter.push(drive, a, b, mark)
        at = 2 * self.noted
        if at < len(self._points):
            self._points[at] = a
            self._points[at + 1] = b
        self.noted += 1

    def widen(self) -> None:
        """Open the gates past what has lately been rattling them. True peaks still count."""
        moves = self._move_a, self._move_b
        for slot, move, gate in zip((kernel.GATE_A, kernel.GATE_B), moves, self._gates):
            if move > self.state[slot]:
                self.state[slot] = min(move * 3 // 2, _WIDEST * gate)

    def narrow(self) -> None:
        self.state[kernel.GATE_A], self.state[kernel.GATE_B] = self._gates

    def total(self) -> Miner:
        """The sum up to the latest extreme, with the residue as half cycles."""
        if self.state[kernel.DIRECTION] != kernel.UNSEEN:
            self._turn(self.state[kernel.TIP_A], self.state[kernel.TIP_B], False)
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
            self._push(residue[i], residue[i + 1])
        self.closed.damage, self.closed.extrapolated, self.closed.halves = sums
        self.closed.damage += max(0, least - self.total().damage)
        self.evidence(self.total().damage)
