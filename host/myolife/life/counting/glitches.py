"""Drops excursions that are back sooner than an actuator can be.

A spike begins with a step larger than the gate plus twice the step before, so a sharp true peak
stays. It ends when the reading is back within half a gate, or failing that, at the closest reading
that has come two thirds of the way back or further. Samples with equal times are never dropped.

In heavy noise each spike begins where the last has ended, and dropping them all would hold the
signal still while the actuator moves. So one is kept after every four in a row.
"""

import numpy as np

from myolife.curves import Floats
from myolife.life.counting.compiling import compiled
from myolife.life.counting.loops import Indices
from myonode.sensing.screen import MOST_IN_A_ROW, TICKS_PER_S

_UNDECIDED = -1


def ticks(time_s: Floats) -> Indices:
    """Time is judged in whole ticks, as on a board, so that both agree at ties."""
    return np.rint(time_s * TICKS_PER_S).astype(np.int64)


@compiled
def _return(x: Floats, time_s: Floats, left: int, gate: float, window: int, final: bool) -> int:
    """The sample at which an excursion that begins at `left` is back. `left` if it is not."""
    anchor = x[left - 1]
    farthest = nearest = abs(x[left] - anchor)
    back = left
    # A sample stands for the time halfway to its neighbours, hence the sums of two.
    before, now = np.rint(time_s[left - 1] * TICKS_PER_S), np.rint(time_s[left] * TICKS_PER_S)
    limit = before + now + 2 * window
    for i in range(left + 1, len(x) + 1):
        if now == before or 2 * now >= limit:  # equal times say nothing of a duration
            break
        if i == len(x):
            return back if final else _UNDECIDED
        before, now = now, np.rint(time_s[i] * TICKS_PER_S)
        if now == before or before + now > limit:
            break
        away = abs(x[i] - anchor)
        if 2 * away <= gate:
            return i
        farthest = max(farthest, away)
        crossed = (x[i] > anchor) != (x[left] > anchor)
        if (3 * away <= farthest or crossed) and (back == left or away < nearest):
            back, nearest = i, away
    return back


@compiled
def _drop(
    x: Floats, time_s: Floats, start: int, in_a_row: int, gate: float, window: int, final: bool
) -> tuple[int, int, int]:
    """Mend `x` from `start` on, where `in_a_row` glitches have ended.

    Returns the first sample that has to wait, how many have ended there, and how many there were.
    """
    dropped, ended = 0, start
    for i in range(max(start, 1), len(x)):
        step = abs(x[i] - x[i - 1])
        if step > gate and step > gate + 2 * abs(x[i - 1] - x[max(i - 2, 0)]):
            if i != ended:
                in_a_row = 0
            back = i if in_a_row == MOST_IN_A_ROW else _return(x, time_s, i, gate, window, final)
            if back == _UNDECIDED:
                return i, in_a_row, dropped
            if back > i:
                x[i:back] = x[i - 1]
                dropped, ended, in_a_row = dropped + 1, back, in_a_row + 1
    return len(x), 0, dropped


class GlitchFilter:
    """Takes rows of time and both inputs in chunks. How they are cut never changes the result."""

    def __init__(self, gates: tuple[float, float], glitch_ms: float) -> None:
        self._window = round(glitch_ms * TICKS_PER_S / 1000)
        # A step of exactly the gate lies inside it, however floats round.
        self._gates = {row: gate * (1 + 1e-9) for row, gate in enumerate(gates, 1) if gate}
        self._kept = np.empty((3, 0))  # what has to wait, behind up to two samples that do not
        self._given = 0
        self._starts = dict.fromkeys(self._gates, 0)
        self._in_a_row = dict.fromkeys(self._gates, 0)
        self.dropped = 0

    def feed(self, rows: Floats, final: bool = False) -> Floats:
        """The rows that are settled. With `final`, all: an excursion that is still out is real."""
        if not (self._window and self._gates):
            return rows
        rows = np.hstack([self._kept, rows])
        for row, gate in self._gates.items():
            self._starts[row], self._in_a_row[row], dropped = _drop(
                rows[row],
                rows[0],
                self._starts[row],
                self._in_a_row[row],
                gate,
                self._window,
                final,
            )
            self.dropped += dropped
        given, settled = self._given, min(self._starts.values())
        cut = max(settled - 2, 0)
        self._kept, self._given = rows[:, cut:].copy(), settled - cut
        self._starts = {row: start - cut for row, start in self._starts.items()}
        return rows[:, given:settled]
