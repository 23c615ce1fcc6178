"""The straight-fibre muscle of Durante et al. (2021). Inputs: stroke_mm, pressure_bar."""

from math import pi, sqrt

from myocore.materials import STRAIGHT_FIBRE
from myocore.model import INFINITY, Model, below_tests

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myocore.curve import Curve

MPA_PER_BAR = 0.1
_FULL_CONTRACTION = 1 - 2 / pi  # the arc is a half circle


def bulge(c: float) -> float:
    """(1 - cos φ) / 2φ of Durante Eq. 10, at the φ where sin φ / φ = 1 - c (his Eq. 9).

    A polynomial that is within 3e-7 of it up to the half circle. Solving for φ would take five
    times the operations, and cancel to nothing in single precision on a long muscle.
    """
    fall = c * (0.2143144 + c * (0.0417765 + c * (0.0140927 + c * 0.0148388)))
    return sqrt(c) * (0.6123723 - fall)


def von_mises_squared(hoop_mpa: float, pressure_mpa: float) -> float:
    """Durante Eq. 8, squared, with σ2 = -p: the pressure compresses the wall."""
    return hoop_mpa * (hoop_mpa + pressure_mpa) + pressure_mpa * pressure_mpa


def _zero_life_stress(stresses: "list[float]", cycles: "list[float]") -> float:
    """Where the least-squares line of life on stress reaches zero."""
    mean_stress = sum(stresses) / len(stresses)
    spread = trend = 0.0
    for stress, life in zip(stresses, cycles):
        spread += (stress - mean_stress) ** 2
        trend += (stress - mean_stress) * life
    return mean_stress - sum(cycles) / len(cycles) / (trend / spread)


class _Polyline:
    """Straight between its points, and on along the first and the last segment."""

    def __init__(self, xs: "list[float]", ys: "list[float]") -> None:
        self.xs, self.ys = xs, ys
        self._slopes = [(ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]) for i in range(len(xs) - 1)]

    def at(self, x: float) -> float:
        xs, i = self.xs, len(self._slopes) - 1
        while i and x < xs[i]:
            i -= 1
        return self.ys[i] + self._slopes[i] * (x - xs[i])


_figures: "dict[str, tuple]" = {}  # muscles of one material share them


def _figures_of(material: str) -> "tuple[_Polyline, _Polyline, float, tuple[float, float]]":
    """Durante Fig. 6, as the hoop stress at λ - 1, and Fig. 7: the life at a von Mises stress.

    With them come the drive of the mildest test, and the bounds.
    """
    if material not in _figures:
        strains, hoops, stresses, cycles = [0.0], [0.0], [], []
        for stretch, pressure_mpa, hoop_mpa, life in STRAIGHT_FIBRE[material]:
            strains.append(stretch - 1)
            hoops.append(hoop_mpa)
            stresses.append(sqrt(von_mises_squared(hoop_mpa, pressure_mpa)))
            cycles.append(float(life))
        fatal = _zero_life_stress(stresses, cycles)
        _figures[material] = (
            _Polyline(strains, hoops),
            _Polyline(stresses + [fatal], cycles + [1.0]),
            stresses[0] ** 2,
            (-INFINITY, fatal**2),
        )
    return _figures[material]


class StraightFibre(Model):
    curved = True
    from_rest = True
    _own: "Curve | None" = None

    def __init__(self, spec: dict) -> None:
        self._length_mm = spec["length_mm"]
        self._slenderness = spec["length_mm"] / spec["sectors"] / spec["radius_mm"]
        self._beta = spec["beta"]
        self._hoop, self._lives, self._mildest, self.bounds = _figures_of(spec["material"])
        if "curve" in spec:
            from myocore import curve

            self._own = curve.Curve(spec)
            self.bounds = (-INFINITY, max(self.bounds[1], spec["curve"].get("overload", 0)))

    def weights(self, track: int) -> "tuple[float, float]":
        return 1.0, MPA_PER_BAR

    def curve(self, a: float) -> float:
        """The hoop stress in MPa."""
        if a <= 0:
            return 0.0
        contraction = a / self._length_mm
        if contraction > _FULL_CONTRACTION:
            contraction = _FULL_CONTRACTION
        return self._hoop.at(self._slenderness * bulge(contraction))

    def drive(self, a: float, b: float, track: int) -> float:
        return von_mises_squared(self.curve(a), b * MPA_PER_BAR)

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        """Durante Fig. 7, at the stress of the from-rest cycle with the same range."""
        if high > self.bounds[1]:
            return 1.0, True
        span, lives = high - low, self._lives
        if self._own:
            return self._own.life(span)
        if span < self._mildest:
            return below_tests(span, self._mildest, lives.ys[0], self._beta), True
        stress = sqrt(span)
        return max(1.0, lives.at(stress)), stress > lives.xs[-2]


build = StraightFibre
