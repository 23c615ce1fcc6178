"""The McKibben muscle of Klute and Hannaford (1998)."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myocore import materials
from myolife.curves import Flags, Floats, below_tests, read_points
from myolife.kinds._muscle import MUSCLE_KEYS, Muscle, read_estimate, read_radius
from myolife.kinds.base import PRESSURE, STROKE
from myolife.tomlfile import Table

BRAIDS = (1.0, 200.0)  # threads at 45° to 4° from the axis; I1 rises with stroke throughout
LIKE_AN_ANGLE = (12, 60)  # as `braid` these are 16° to 7°, which few sleeves have
_COLLAPSED = 0.1  # λ1 for a reading that no muscle can give; it keeps λ3 finite
_DERIVED_POINTS = 12
_TYPED = 1e-4  # a test's own stroke, typed to a few digits, is neither extrapolated nor overload


def hoop_stretch(axial: ArrayLike, braid: float) -> Floats:
    """Klute Eq. 9a: λ2 from λ1."""
    return np.sqrt(1 + braid * (1 - np.asarray(axial, np.float64) ** 2))


def invariant(axial: ArrayLike, braid: float) -> Floats:
    """Klute Eq. 14, less its value at rest: I1 - 3 of an incompressible bladder."""
    axial, hoop = np.asarray(axial, np.float64), hoop_stretch(axial, braid)
    return np.maximum(axial**2 + hoop**2 + (axial * hoop) ** -2 - 3, 0)


def axial_stretch(drive: ArrayLike, braid: float) -> Floats:
    """The λ1 at which `invariant` is `drive`, from a table fine enough for 1e-8."""
    axial = 1 - (1 - _COLLAPSED) * np.linspace(0, 1, 8001) ** 2
    # The root of the drive is nearly straight in λ1, even at rest.
    return np.asarray(np.interp(np.sqrt(drive), np.sqrt(invariant(axial, braid)), axial))


def locking_stretch(braid: float) -> float:
    """The λ1 of greatest volume, with the threads at 54.7°. Pressure cannot shorten it further."""
    return float(np.sqrt((1 + braid) / (3 * braid)))


def uniaxial_invariant(stretch: ArrayLike) -> Floats:
    """I1 - 3 of a specimen in tension, whose other two stretches are Klute Eq. 6."""
    stretch = np.asarray(stretch, np.float64)
    return stretch**2 + 2 / stretch - 3


def uniaxial_stretch(drive: ArrayLike) -> Floats:
    """The inverse of `uniaxial_invariant`: the largest root of λ³ - I1·λ + 2 = 0."""
    third = 1 + np.asarray(drive, np.float64) / 3
    return 2 * np.sqrt(third) * np.cos(np.arccos(-(third**-1.5)) / 3)


def life_ratio(drive: ArrayLike, braid: float, beta: float) -> Floats:
    """Klute Eq. 17: a muscle's life over that of a uniaxial specimen with the same I1."""
    hoop = hoop_stretch(axial_stretch(drive, braid), braid)
    return (1 / (np.sqrt(uniaxial_stretch(drive)) * hoop)) ** beta


def _curve_from_uniaxial(tests: Table, braid: float) -> dict[str, Any]:
    """A life curve through the tests that the muscle can reach, and points between them."""
    tests.only("stretches", "cycles", "beta")
    stretches, cycles = read_points(tests, "stretches", above=1.001)
    drives = uniaxial_invariant(stretches)
    reach = float(invariant(locking_stretch(braid), braid))
    if drives[0] > 0.9 * reach:
        most = float(uniaxial_stretch(0.9 * reach))
        tests.fail("stretches", f"must start below {most:.2f}, or this muscle never reaches them")
    ranges = np.unique(np.minimum(drives, reach).round(8))
    while len(ranges) < _DERIVED_POINTS:  # Eq. 17 bends the line between two tests
        widest = int(np.argmax(ranges[1:] / ranges[:-1]))
        ranges = np.insert(ranges, widest + 1, np.sqrt(ranges[widest] * ranges[widest + 1]))
    specimen = np.exp(np.interp(np.log(ranges), np.log(drives), np.log(cycles)))
    muscle = specimen * life_ratio(ranges, braid, tests.number("beta", 3.0, least=0.5, most=20))
    if muscle[-1] < 1:
        tests.fail("cycles", "give this muscle less than one cycle; leave out the harshest test")
    return {
        "name": "uniaxial tests, by Klute's Eq. 17",
        "ranges": ranges.tolist(),
        "cycles": muscle.tolist(),
        "illustrative": False,
    }


def angle_deg(braid: float) -> float:
    return float(np.degrees(np.arctan(braid**-0.5)))


def _read_angle(actuator: Table) -> float:
    """Klute Eq. 9b is the squared cotangent of the threads' angle to the axis."""
    angle = actuator.number("braid_deg")
    if not 4 <= angle <= 45:
        actuator.fail(
            "braid_deg",
            f"must be from 4 to 45, not {angle:g}: it is the angle in degrees between a thread and "
            "the axis at rest, which is half of that between two crossing threads",
        )
    return float(np.clip(np.tan(np.radians(angle)) ** -2, *BRAIDS))


def _read_braid(actuator: Table, length_mm: float) -> float:
    given = [key for key in ("braid_deg", "braid", "turns") if key in actuator]
    if len(given) > 1:
        actuator.fail(given[0], f"is given twice: {given[1]} says the same thing; keep one")
    if not given:
        actuator.fail(
            "braid_deg",
            "is missing: give the threads' angle to the axis at rest, or else diameter_mm and the "
            "turns of one thread",
        )
    if "radius_mm" in actuator or "diameter_mm" in actuator:
        read_radius(actuator)  # beside an angle it is only checked: strain does not depend on size
    if "braid_deg" in actuator:
        return _read_angle(actuator)
    if "braid" in actuator:
        return actuator.number("braid", least=BRAIDS[0], most=BRAIDS[1])
    radius_mm = read_radius(actuator)
    turns = actuator.number("turns", least=0.01, most=10_000)
    braid = (length_mm / (2 * np.pi * turns * radius_mm)) ** 2  # Klute Eq. 9b
    if not BRAIDS[0] <= braid <= BRAIDS[1]:
        angle = angle_deg(braid)
        actuator.fail("turns", f"puts the threads at {angle:.1f}° to the axis; 4° to 45° is usual")
    return braid


class McKibben(Muscle):
    keys = (*MUSCLE_KEYS, "braid_deg", "braid", "turns", "uniaxial")
    title = "McKibben muscle"
    drive_label = "I1 − 3"
    inputs = (STROKE, replace(PRESSURE, needed=False))
    published_bar = materials.MCKIBBEN_PRESSURES_BAR[0], materials.MCKIBBEN_PRESSURES_BAR[-1]

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(spec)
        self.longest_mm = spec["length_mm"] * (1 - locking_stretch(spec["braid"]))
        self._tested = 1 - np.array(materials.MCKIBBEN_CONTRACTIONS)
        limit = invariant(1 - materials.MCKIBBEN_MOST_CONTRACTION, materials.MCKIBBEN_BRAID)
        self.overload = max(float(limit), self.tested_range()[1]) * (1 + _TYPED)
        self.overload_drive = max(self.overload, spec.get("curve", {}).get("overload", 0))

    @classmethod
    def meant(cls, key: str) -> str | None:
        """`braid` takes the same numbers as an angle, so a slip must never be led to it."""
        angle = re.search("ang|deg|theta|weave|helix|°", key.lower())
        return "braid_deg" if angle or get_close_matches(key.lower(), ["braid"]) else None

    @classmethod
    def doubt(cls, actuator: Table) -> tuple[str, str] | None:
        braid = actuator.number("braid", 0)
        if not LIKE_AN_ANGLE[0] <= braid <= LIKE_AN_ANGLE[1]:
            return None
        return "braid", (
            f"= {braid:g} is not an angle: it puts the threads at {angle_deg(braid):.1f}° to the "
            f"axis. Write braid_deg = {braid:g} if you meant {braid:g}°, or else "
            f"braid_deg = {angle_deg(braid):.2f}"
        )

    @classmethod
    def read(cls, actuator: Table, own_curve: bool) -> dict[str, Any]:
        length_mm = actuator.number("length_mm", least=1, most=10_000)
        spec: dict[str, Any] = {"length_mm": length_mm, "braid": _read_braid(actuator, length_mm)}
        if "uniaxial" in actuator:
            if own_curve:
                actuator.fail("uniaxial", "and [life] both give the life; keep one")
            spec["curve"] = _curve_from_uniaxial(actuator.table("uniaxial"), spec["braid"])
        if "material" in actuator or not (own_curve or "curve" in spec):
            spec["material"] = actuator.choice("material", materials.MCKIBBEN)
        return spec | read_estimate(actuator, length_mm * (1 - locking_stretch(spec["braid"])))

    def _axial(self, stroke_mm: ArrayLike) -> Floats:
        """λ1. A negative stroke counts as 0."""
        axial = 1 - np.asarray(stroke_mm, np.float64) / self.spec["length_mm"]
        return np.clip(axial, _COLLAPSED, 1)

    def drive_at(self, stroke_mm: ArrayLike, pressure_bar: ArrayLike) -> Floats:
        return invariant(self._axial(stroke_mm), self.spec["braid"])

    def stroke_at(self, drive: ArrayLike) -> Floats:
        """The inverse of `drive`."""
        return self.spec["length_mm"] * (1 - axial_stretch(drive, self.spec["braid"]))

    def motion_at(self, drive: ArrayLike) -> Floats:
        return self.stroke_at(np.maximum(drive, 0))

    def published_life(self, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        """Klute Table 2, at the λ1 where the paper's muscle has a drive equal to the range."""
        span = high - low
        cycles = materials.MCKIBBEN[self.spec["material"]]
        axial, logs = self._tested[::-1], np.log(cycles[::-1])
        at = axial_stretch(span, materials.MCKIBBEN_BRAID)
        beyond = np.minimum(at - axial[0], 0) * (logs[1] - logs[0]) / (axial[1] - axial[0])
        tested = np.maximum(np.exp(np.interp(at, axial, logs) + beyond), 1.0)
        mildest, harshest = self.published_range()
        mild = below_tests(span, mildest, cycles[0], self.spec["beta"])
        outside = (span < mildest * (1 - _TYPED)) | (span > harshest * (1 + _TYPED))
        return np.where(span < mildest, mild, tested), outside

    def published_range(self) -> tuple[float, float]:
        drives = invariant(self._tested, materials.MCKIBBEN_BRAID)
        return float(drives[0]), float(drives[-1])

    def reach(self) -> float:
        return float(self.drive_at(self.longest_mm, 0))

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (-0.25 * self.longest_mm, 1.25 * self.longest_mm), (-0.5, self.highest_bar(7.5))

    def respond(self, supply_bar: Floats) -> tuple[Floats, Floats]:
        """The unloaded muscles of Klute Table 2, continued to the locked braid at 6 bar."""
        bars = [0, *materials.MCKIBBEN_PRESSURES_BAR, 6]
        locked = 1 - locking_stretch(materials.MCKIBBEN_BRAID)
        contraction = np.interp(supply_bar, bars, [0, *materials.MCKIBBEN_CONTRACTIONS, locked])
        return contraction / locked * self.longest_mm, supply_bar

    def details(self, a: float, b: float) -> dict[str, float]:
        axial = self._axial(self.stroke(a, b))
        return self.estimate(b) | {
            "contraction": float(1 - axial),
            "hoop_stretch": float(hoop_stretch(axial, self.spec["braid"])),
            "uniaxial_stretch": float(uniaxial_stretch(self.drive(a, b))),
        }

    def impossible(self, a: float, b: float) -> str | None:
        if a > self.longest_mm and not self.estimated:
            return (
                f"a stroke of {a:g} mm is beyond the {self.longest_mm:.1f} mm that locks the braid"
            )
        return None


KIND = McKibben
