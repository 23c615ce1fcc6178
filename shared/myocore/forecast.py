"""Remaining life from the damage so far and the long-run duty. Life scatters lognormally."""

from array import array
from math import exp

from myocore import const

Z_90 = 1.2816  # 90 % of a normal distribution lies below this many standard deviations
WINDOW_S = 600.0  # the longest pause that is still part of the work
_ENDLESS_S = const(1e13)  # 300,000 years are no forecast

# A block is an operating hour, or less if it uses this much of a life.
_BLOCK_S = const(3600)
_BLOCK_DAMAGE = const(0.01)
_FADE = const(0.984375)  # for each block, so that the long run is about 64 of them
_BAND = const(1.25)  # a block within this factor of the long run is more of the same
_PATIENCE = const(4)  # blocks in a row on one side of the band that make a change of duty
_MOST_PATIENCE = const(64)

# Where each set of sums (damage, cycles, seconds) starts, and then three counters.
_SETTLED = const(0)
_DOUBTED = const(3)
_BLOCK = const(6)
_RUN = const(9)  # blocks in a row above (+) or below (-) the band
_NEEDED = const(10)  # the run that makes a change
_TRIAL = const(11)  # blocks for which the last change, up (+) or down (-), is still on trial


def b10_damage(scatter: float) -> float:
    """The Miner sum that 90 % of actuators survive. The median one fails at 1."""
    return exp(-Z_90 * scatter)


def remaining(
    damage: float, per_second: float, per_cycle: float, scatter: float
) -> "dict[str, float] | None":
    """Median and B10 life left, in operating seconds and in cycles. None without wear."""
    if per_second * _ENDLESS_S < 1 or per_cycle <= 0:
        return None
    median = max(0.0, 1.0 - damage)
    b10 = max(0.0, b10_damage(scatter) - damage)
    return {
        "median_s": median / per_second,
        "b10_s": b10 / per_second,
        "median_cycles": median / per_cycle,
        "b10_cycles": b10 / per_cycle,
    }


class Duty:
    """The long-run duty: damage and cycles for each second of operation.

    Work is gathered in blocks. Those that stray from the settled rate are kept apart, and replace
    it if enough come in a row. A change that is soon undone was a rhythm, such as heavy and light
    days, so the next one needs twice the run. Every sum counts towards the rate meanwhile.
    """

    def __init__(self, saved: "list[float] | None" = None) -> None:
        # An array holds its floats unboxed. Sums restart each block, so single precision will do.
        self._sums = array("f", saved or [0] * _NEEDED + [_PATIENCE, 0])

    def save(self) -> "list[float]":
        return list(self._sums)

    def add(self, damage: float, cycles: float, seconds: float) -> None:
        """`seconds` is operating time, so a rest adds none and changes nothing."""
        sums = self._sums
        sums[_BLOCK] += damage
        sums[_BLOCK + 1] += cycles
        sums[_BLOCK + 2] += seconds
        if seconds and (sums[_BLOCK + 2] >= _BLOCK_S or sums[_BLOCK] >= _BLOCK_DAMAGE):
            self._close_block()

    def _close_block(self) -> None:
        sums = self._sums
        found, usual = sums[_BLOCK] * sums[_SETTLED + 2], sums[_SETTLED] * sums[_BLOCK + 2]
        side = 1 if found > _BAND * usual else -1 if _BAND * found < usual else 0
        if sums[_TRIAL]:
            sums[_TRIAL] -= 1 if sums[_TRIAL] > 0 else -1
        if side * sums[_RUN] <= 0:
            # The first block of a run may be half old duty, so it stays with the old.
            self._move(_DOUBTED, _SETTLED, _FADE ** max(abs(sums[_RUN]) - 1, 0))
            self._move(_BLOCK, _SETTLED, _FADE)
            sums[_RUN] = side
            return
        self._move(_BLOCK, _DOUBTED, 1)
        sums[_RUN] += side
        if abs(sums[_RUN]) >= sums[_NEEDED]:
            undone = side * sums[_TRIAL] < 0
            sums[_NEEDED] = min(2 * sums[_NEEDED], _MOST_PATIENCE) if undone else _PATIENCE
            self._move(_DOUBTED, _SETTLED, 0)
            sums[_RUN], sums[_TRIAL] = 0, side * _MOST_PATIENCE

    def _move(self, source: int, target: int, kept: float) -> None:
        sums = self._sums
        for i in range(3):
            sums[target + i] = kept * sums[target + i] + sums[source + i]
            sums[source + i] = 0

    def _total(self, i: int) -> float:
        return self._sums[_SETTLED + i] + self._sums[_DOUBTED + i] + self._sums[_BLOCK + i]

    def per_cycle(self) -> float:
        """The damage of a usual cycle; 0 before the first."""
        cycles = self._total(1)
        return self._total(0) / cycles if cycles else 0.0

    def forecast(self, damage: float, scatter: float) -> "dict[str, float] | None":
        seconds = self._total(2)
        if not seconds:
            return None
        worn = self._total(0)
        return remaining(damage, worn / seconds, self.per_cycle() or worn, scatter)
