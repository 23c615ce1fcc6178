"""The straight-fibre muscle of Durante et al. (2021)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myocore.materials import STRAIGHT_FIBRE
from myolife.curves import Flags, Floats, below_tests
from myolife.kinds._muscle import MUSCLE_KEYS, Muscle, read_estimate, read_radius
from myolife.tomlfile import REQUIRED, Table

FULL_CONTRACTION = 1 - 2 / np.pi  # the arc is a half circle


def half_angle(contraction: Floats) -> Floats:
    """Durante Eq. 9: the φ at which sin φ / φ = 1 - contraction, by Newton's method."""
    small = np.sqrt(6 * contraction) * (1 + 0.15 * contraction)  # exact to 1e-11 where it is used
    solvable = np.maximum(contraction, 1e-5)
    phi = np.sqrt(6 * solvable) * (1 + solvable * (0.15 + 0.085 * solvable))
    for _ in range(2):  # from an error below 1e-3 to one below 1e-11
        phi = phi - (np.sin(phi) - (1 - solvable) * phi) / (np.cos(phi) - (1 - solvable))
    return np.where(contraction < 1e-5, small, phi)


def von_mises_squared(hoop_mpa: Floats, pressure_mpa: Floats) -> Floats:
    """Durante Eq. 8, squared. The pressure compresses the wall."""
    radial_mpa = -pressure_mpa
    return hoop_mpa**2 + radial_mpa**2 - hoop_mpa * radial_mpa


class StraightFibre(Muscle):
    keys = (*MUSCLE_KEYS, "sectors")
    title = "straight-fibre muscle"
    drive_label = "σeq² (MPa²)"

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(spec)
        rows = np.array(STRAIGHT_FIBRE[spec["material"]], np.float64)
        self._stretches, self._pressures, self._hoops, self._cycles = rows.T
        self._stresses = np.sqrt(von_mises_squared(self._hoops, self._pressures))
        slope, intercept = np.polyfit(self._stresses, self._cycles, 1)
        self.overload_mpa = float(-intercept / slope)
        self.overload_drive = max(self.overload_mpa**2, spec.get("curve", {}).get("overload", 0))
        self.longest_mm = spec["length_mm"] * FULL_CONTRACTION
        bars = (10 * self._pressures).round(6).tolist()
        self.published_bar = bars[0], max(bars)

    @classmethod
    def read(cls, actuator: Table, own_curve: bool) -> dict[str, Any]:
        material = "silastic-s" if own_curve else REQUIRED
        length_mm = actuator.number("length_mm", least=1, most=10_000)
        return {
            "material": actuator.choice("material", STRAIGHT_FIBRE, material),
            "radius_mm": read_radius(actuator),
            "length_mm": length_mm,
            "sectors": actuator.integer("sectors", 1, least=1, most=1000),
        } | read_estimate(actuator, length_mm * FULL_CONTRACTION)

    def stretch(self, stroke_mm: ArrayLike) -> Floats:
        """Durante Eq. 10. A negative stroke counts as 0."""
        contraction = np.asarray(stroke_mm, np.float64) / self.spec["length_mm"]
        phi = half_angle(np.clip(contraction, 0, FULL_CONTRACTION))
        sector_mm = self.spec["length_mm"] / self.spec["sectors"]
        bulge = (1 - np.cos(phi)) / (2 * np.maximum(phi, 1e-300))
        return 1 + sector_mm / self.spec["radius_mm"] * bulge

    def hoop_mpa(self, stretch: Floats) -> Floats:
        """Durante Fig. 6: through (1, 0) and the tests, and on along the last segment."""
        stretches, hoops = self._stretches, self._hoops
        slope = (hoops[-1] - hoops[-2]) / (stretches[-1] - stretches[-2])
        tested = np.interp(stretch, np.append(1, stretches), np.append(0, hoops))
        return tested + slope * np.maximum(stretch - stretches[-1], 0)

    def drive_at(self, stroke_mm: ArrayLike, pressure_bar: ArrayLike) -> Floats:
        pressure_mpa = np.asarray(pressure_bar, np.float64) / 10
        return von_mises_squared(self.hoop_mpa(self.stretch(stroke_mm)), pressure_mpa)

    def motion_at(self, drive: ArrayLike) -> Floats:
        """At the pressures of the tests, which below the mildest fall with the stress."""
        stress = np.sqrt(np.maximum(drive, 0))
        pressure = (
            np.interp(stress, np.sqrt([0, *self.tested_range()]), [0, *self.tested_bar()]) / 10
        )
        hoop = np.sqrt(np.maximum(stress**2 - 0.75 * pressure**2, 0)) - pressure / 2  # Eq. 8
        # Fig. 6 backwards, up to a stretch that is past the half circle.
        stretches = np.array([1, *self._stretches, self._stretches[-1] + self.stretch(np.inf)])
        return self.stroke_at(np.interp(hoop, self.hoop_mpa(stretches), stretches))

    def published_life(self, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        """Durante Fig. 7, at the stress of the from-rest cycle with the same range."""
        span = high - low
        mildest, harshest = self.published_range()
        tested = np.interp(
            np.sqrt(span), np.append(self._stresses, self.overload_mpa), np.append(self._cycles, 1)
        )
        mild = below_tests(span, mildest, self._cycles[0], self.spec["beta"])
        # A test's own stroke, typed to a few digits, should not read as extrapolated.
        outside = (span < mildest * (1 - 1e-4)) | (span > harshest * (1 + 1e-4))
        return np.where(span < mildest, mild, tested), outside

    def published_range(self) -> tuple[float, float]:
        return float(self._stresses[0] ** 2), float(self._stresses[-1] ** 2)

    def reach(self) -> float:
        return min(float(self.drive_at(self.longest_mm, self.tested_bar()[1])), self.overload_drive)

    def stroke_at(self, stretch: ArrayLike) -> Floats:
        """The inverse of `stretch`, up to the half circle."""
        strokes = self.longest_mm * np.linspace(0, 1, 4001) ** 2
        return np.asarray(np.interp(np.asarray(stretch, float), self.stretch(strokes), strokes))

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        # Well past the overload, also where the owner's tests have raised it.
        longest = float(max(self.stroke_at(3.2), self.motion_at(self.overload_drive)))
        return (-0.25 * longest, 1.25 * longest), (-0.5, self.highest_bar(4.5))

    def respond(self, supply_bar: Floats) -> tuple[Floats, Floats]:
        """A muscle under load, taken to stretch in proportion to pressure: λ = 2.17 at 1 bar."""
        return self.stroke_at(1 + 1.17 * supply_bar), supply_bar

    def details(self, a: float, b: float) -> dict[str, float]:
        return self.estimate(b) | {
            "stretch": float(self.stretch(self.stroke(a, b))),
            "stress_mpa": float(np.sqrt(self.drive(a, b))),
        }

    def impossible(self, a: float, b: float) -> str | None:
        longest = self.longest_mm
        if a > longest and not self.estimated:
            return f"a stroke of {a:g} mm is beyond the {longest:.1f} mm that this muscle can reach"
        return None


KIND = StraightFibre
