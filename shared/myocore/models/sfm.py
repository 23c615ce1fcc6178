"""The straight-fibre muscle of Durante et al. (2021). Inputs: stroke_mm, pressure_bar."""

from math import pi, sin, sqrt

from myocore.curve import Curve, below_tests
from myocore.models import INFINITY, Model

MPA_PER_BAR = 0.1
_FULL_CONTRACTION = 1 - 2 / pi  # the arc is a half circle


def half_angle(contraction: float) -> float:
    """Durante Eq. 9: the φ at which sin φ / φ = 1 - contraction.

    Newton's method on the series of 1 - sin φ / φ in u = φ². The closed form cancels to nothing
    in single precision at the small contractions of a long muscle.
    """
    u = 6 * contraction * (1 + 0.3 * contraction)
    for _ in range(2):  # leaves a relative error below 1e-7
        series = u / 6 * (1 - u / 20 * (1 - u / 42 * (1 - u / 72 * (1 - u / 110 * (1 - u / 156)))))
        u -= 6 * (series - contraction) / (1 - u / 10 * (1 - u / 28 * (1 - u / 54)))
    return sqrt(u)


def von_mises_squared(hoop_mpa: float, pressure_mpa: float) -> float:
    """Durante Eq. 8, squared, with σ2 = -p: the pressure compresses the wall."""
    return hoop_mpa * (hoop_mpa + pressure_mpa) + pressure_mpa * pressure_mpa


def _interpolate(x: float, xs: "list[float]", ys: "list[float]") -> float:
    i = 1
    while i < len(xs) - 1 and x > xs[i]:
        i += 1
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


class StraightFibre(Model):
    curved = True
    from_rest = True

    def __init__(self, spec: dict) -> None:
        from myocore.sfm_curves import curves  # a board unloads it after use

        self._length_mm = spec["length_mm"]
        self._slenderness = spec["length_mm"] / spec["sectors"] / spec["radius_mm"]
        self._beta = spec["beta"]
        self._own = Curve(spec) if "curve" in spec else None
        self._stretches, self._hoops, self._stresses, self._cycles = curves(
            spec["material"], von_mises_squared
        )
        raised = spec["curve"].get("overload", 0) if self._own else 0
        self.bounds = (-INFINITY, max(self._stresses[-1] ** 2, raised))

    def stretch(self, stroke_mm: float) -> float:
        """Durante Eq. 10, with 1 - cos φ written as 2 sin²(φ/2)."""
        contraction = stroke_mm / self._length_mm
        if contraction < 1e-20:  # at rest, or so near it that φ would round to 0
            return 1.0
        phi = half_angle(min(contraction, _FULL_CONTRACTION))
        half_sine = sin(phi / 2)
        return 1 + self._slenderness * half_sine * half_sine / phi

    def weights(self, track: int) -> "tuple[float, float]":
        return 1.0, MPA_PER_BAR

    def curve(self, a: float) -> float:
        """The hoop stress in MPa (Durante Fig. 6)."""
        return _interpolate(self.stretch(a), self._stretches, self._hoops)

    def drive(self, a: float, b: float, track: int) -> float:
        return von_mises_squared(self.curve(a), b * MPA_PER_BAR)

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        """Durante Fig. 7, at the stress of the from-rest cycle with the same range."""
        if high > self.bounds[1]:
            return 1.0, True
        if self._own:
            return self._own.life(high - low)
        stress = sqrt(high - low)
        stresses = self._stresses
        if stress < stresses[0]:
            return below_tests(high - low, stresses[0] ** 2, self._cycles[0], self._beta), True
        return max(1.0, _interpolate(stress, stresses, self._cycles)), stress > stresses[-2]


build = StraightFibre
