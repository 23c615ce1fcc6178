"""A muscle with no stroke sensor: the stroke is its free stroke at the pressure that is read."""

from myocore import const
from myocore.model import INFINITY, Model

_MOST_BAR = const(64)  # beyond any pneumatic sensor


class Estimated(Model):
    """Wraps a muscle's model. Its drive never falls as pressure rises, so pressure is the key."""

    needed = (False, True)

    def __init__(self, muscle: Model, free_stroke: dict) -> None:
        self._muscle = muscle
        self._bars = free_stroke["bar"]
        self._strokes = free_stroke["mm"]
        self._slopes = []  # of the segment that ends at each point, then of what lies beyond
        bar = stroke = rising = 0.0
        for next_bar, next_stroke in zip(self._bars, self._strokes):
            slope = (next_stroke - stroke) / (next_bar - bar)
            self._slopes.append(slope)
            bar, stroke, rising = next_bar, next_stroke, slope or rising
        self._slopes.append(rising)
        self._measured = self.drive(0.0, 1.05 * bar, 0)  # a regulator's error is no extrapolation
        self.bounds = (-INFINITY, self._overload_bar())

    def _overload_bar(self) -> float:
        muscle = self._muscle
        low, high = 0.0, float(_MOST_BAR)
        for _ in range(24):
            middle = (low + high) / 2
            # The muscle's own key: its drive if it is curved, or else its stroke.
            key = self.drive(0.0, middle, 0) if muscle.curved else self._stroke(middle)
            if key > muscle.bounds[1]:
                high = middle
            else:
                low = middle
        return high

    def _stroke(self, bar: float) -> float:
        bars = self._bars
        i = 0
        while i < len(bars) and bar > bars[i]:
            i += 1
        at = min(i, len(bars) - 1)
        return self._strokes[at] + self._slopes[i] * (bar - bars[at])

    def weights(self, track: int) -> "tuple[float, float]":
        return 0.0, 1.0

    def drive(self, a: float, b: float, track: int) -> float:
        return self._muscle.drive(self._stroke(b), b, track) if b > 0 else 0.0

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        life = self._muscle.life(low, high)
        return (life[0], True) if high > self._measured else life
