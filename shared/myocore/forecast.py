"""Remaining life from the damage so far and the recent duty. Life scatters lognormally."""

from math import exp

from myocore import const

Z_90 = 1.2816  # 90 % of a normal distribution lies below this many standard deviations
WINDOW_S = 600.0
# A rate that leaves 300,000 years is the trace of old duty, not a forecast.
_IDLE_LIFE_S = const(1e13)


def b10_damage(scatter: float) -> float:
    """The Miner sum that 90 % of actuators survive. The median one fails at 1."""
    return exp(-Z_90 * scatter)


def remaining(
    damage: float, per_second: float, per_cycle: float, scatter: float
) -> "dict[str, float] | None":
    """Median and B10 life left, in operating seconds and in cycles. None when idle."""
    if per_second * _IDLE_LIFE_S < 1 or per_cycle <= 0:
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
    """The recent duty: damage, cycles and time, each fading over WINDOW_S of operation."""

    def __init__(self) -> None:
        self._damage = self._cycles = self._seconds = self._quiet_s = 0.0

    def add(self, damage: float, cycles: float, seconds: float) -> None:
        fade = exp(-seconds / WINDOW_S)
        self._damage = self._damage * fade + damage
        self._cycles = self._cycles * fade + cycles
        self._seconds = self._seconds * fade + seconds
        self._quiet_s = 0.0 if damage > 0 and cycles > 0 else self._quiet_s + seconds
        if self._quiet_s >= WINDOW_S:
            # Start afresh, so that a long rest does not flatter the forecast once work resumes.
            self._damage = self._cycles = self._seconds = 0.0

    def forecast(self, damage: float, scatter: float) -> "dict[str, float] | None":
        if not (self._seconds and self._cycles):
            return None
        return remaining(damage, self._damage / self._seconds, self._damage / self._cycles, scatter)
