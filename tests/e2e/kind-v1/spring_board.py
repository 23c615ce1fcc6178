"""The same spring, as a board counts it. MicroPython: no NumPy, and single-precision floats."""

from myocore.curve import Curve
from myocore.models import INFINITY, Model


class Spring(Model):
    needed = (True, False)

    def __init__(self, spec: dict) -> None:
        self.spec = spec
        self.own = Curve(spec) if "curve" in spec else None
        self.bounds = (-INFINITY, spec["solid_mm"])

    def drive(self, a: float, b: float, track: int) -> float:
        return a

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        spec = self.spec
        if high > spec["solid_mm"]:
            return 1.0, True
        if self.own:
            return self.own.life(high - low)
        share = max((high - low) / spec["rated_mm"], 1e-3)
        return max(spec["rated_cycles"] * share ** -spec["exponent"], 1.0), not 0.5 <= share <= 1


build = Spring
