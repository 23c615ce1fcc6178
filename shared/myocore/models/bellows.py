"""The bellows of Wilson and Inou. Inputs: stroke_mm or angle_deg, and pressure_bar."""

from math import sqrt

from myocore.curve import Curve
from myocore.models import Model

BATCH = 400  # readings under pressure for one estimate of the stiffness
_TAIL = 8  # readings that still count after venting; a long rest would add only offset and creep


class Bellows(Model):
    """`memory` is [motion per bar when new, steps of softening reported, steps of stiffening]."""

    watches = True

    def __init__(self, spec: dict) -> None:
        self._unit = "mm" if spec["motion"] == "extension" else "deg"
        self._per_bar = spec[self._unit + "_per_bar"]
        self._sensed = spec["motion_from"] == "sensor"
        self.needed = (self._sensed, not self._sensed)
        self._curve = Curve(spec)
        self._drift = spec["drift"]
        self._least_bar = sqrt(spec["curve"]["ranges"][0]) / 4 / self._per_bar
        self._motion = self._pressure = 0.0
        self._readings = self._tail = self._sign = 0

    def weights(self, track: int) -> "tuple[float, float]":
        return (1.0, 0.0) if self._sensed else (0.0, self._per_bar)

    def drive(self, a: float, b: float, track: int) -> float:
        motion = a if self._sensed else b * self._per_bar
        return motion * abs(motion)

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        return self._curve.life(high - low)

    def watch(self, a: float, b: float) -> "str | None":
        """Compares the sum of the motion with that of the pressure. A lag changes neither."""
        if abs(b) >= self._least_bar:
            self._sign = 1 if b > 0 else -1
            self._tail = _TAIL
            self._readings += 1
        elif self._tail:
            self._tail -= 1
        else:
            return None
        self._motion += self._sign * a
        self._pressure += self._sign * b
        if self._readings < BATCH:
            return None
        motion, pressure = self._motion, self._pressure
        self._motion = self._pressure = 0.0
        self._readings = 0
        return self._compare(motion / pressure) if pressure > 0 else None

    def _compare(self, per_bar: float) -> "str | None":
        memory = self.memory
        if not memory:
            if per_bar > self._per_bar / 10:  # or else it is blocked, or has no motion sensor
                self.memory = [per_bar, 0, 0]
            return None
        new = memory[0]
        change = new / max(per_bar, new / 10) - 1
        steps = int(abs(change) / self._drift)
        side = 1 if change < 0 else 2
        if steps <= memory[side]:
            return None
        memory[side] = steps
        return "stiffness %+.0f %%: %.3g %s/bar, from %.3g when new" % (
            100 * change,
            per_bar,
            self._unit,
            new,
        )


build = Bellows
