"""The elastic link of Zauner, Gattringer and Müller: one counted stress for each cutting plane."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myolife.curves import Flags, Floats
from myolife.kinds.base import Input, Kind
from myolife.tomlfile import Table

BENDING = Input("bending", "mpa", gate=3.0)
SHEAR = Input("shear", "mpa", gate=1.5)

DEFAULT_STEP_DEG = 7.5
_ONLY_PLANE_DEG = {"bending": 45.0, "torsion": 0.0}
_MEANS, _AMPLITUDES = "haigh_mean_mpa", "haigh_amplitude_mpa"


def tresca(bending_mpa: ArrayLike, shear_mpa: ArrayLike, plane_deg: float) -> Floats:
    """Zauner Eqs. 16 and 17: twice the shear stress on a cutting plane."""
    double = np.radians(2 * plane_deg)
    # Rounded, so that the planes at 0° and 45° see none of the other stress.
    sine, cosine = np.round([np.sin(double), np.cos(double)], 15)
    return 2 * (-np.asarray(bending_mpa, float) / 2 * sine + np.asarray(shear_mpa, float) * cosine)


def woehler(amplitude_mpa: Floats, endurance_mpa: Floats, yield_mpa: float) -> Floats:
    """Zauner Eq. 19: from 2·10⁴ cycles at the yield strength to 2·10⁶ at the endurance limit."""
    damaging = np.maximum(amplitude_mpa, endurance_mpa)
    decades = 2 * np.log(yield_mpa / damaging) / np.log(yield_mpa / endurance_mpa)
    return np.where(amplitude_mpa > endurance_mpa, np.maximum(2e4 * 10**decades, 1.0), np.inf)


def _read_haigh(actuator: Table, yield_mpa: float, tensile_mpa: float) -> dict[str, Any]:
    if _MEANS not in actuator and _AMPLITUDES not in actuator:
        endurance_mpa = actuator.number("endurance_mpa", least=0.01)
        if endurance_mpa > 0.99 * yield_mpa:
            actuator.fail("endurance_mpa", f"must be below yield_mpa, {yield_mpa:g}")
        return {"endurance_mpa": endurance_mpa}
    if "endurance_mpa" in actuator:
        actuator.fail("endurance_mpa", f"is the first of {_AMPLITUDES}; give only the table")
    means = actuator.numbers(_MEANS)
    amplitudes = actuator.numbers(_AMPLITUDES, count=len(means))
    if means[0] != 0 or np.any(np.diff(means) <= 0) or means[-1] > tensile_mpa or len(means) > 16:
        actuator.fail(_MEANS, "must rise from 0 to at most tensile_mpa, in at most 16 points")
    if np.any(np.diff(amplitudes) > 0) or amplitudes[-1] < 0:
        actuator.fail(_AMPLITUDES, "must not rise from point to point, or fall below 0")
    if not 0.01 <= amplitudes[0] <= 0.99 * yield_mpa:
        actuator.fail(_AMPLITUDES, f"must start above 0 and below yield_mpa, {yield_mpa:g}")
    return {_MEANS: means, _AMPLITUDES: amplitudes}


class Link(Kind):
    keys = (
        *("yield_mpa", "tensile_mpa", "endurance_mpa", _MEANS, _AMPLITUDES),
        *("load", "step_deg", "modulus_mpa", "poisson"),
    )
    title = "elastic link"
    drive_label = "Tresca stress (MPa)"
    inputs = (BENDING, SHEAR)
    harmless = "below the endurance limit"

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(spec)
        if "curve" not in spec:
            self.untested = "the peak is past the yield strength, so the link deforms for good"
        self.tested_peak = spec["yield_mpa"]
        load = spec["load"]
        if load in _ONLY_PLANE_DEG:
            self.planes_deg = [_ONLY_PLANE_DEG[load]]
        else:  # a quarter turn only changes the sign of the stress, and so not the damage
            planes = 2 * round(45 / spec["step_deg"])
            self.planes_deg = [90 * plane / planes for plane in range(planes)]
        self.tracks = len(self.planes_deg)
        self.inputs = (
            replace(BENDING, needed=load != "torsion", gate=spec["yield_mpa"] / 100),
            replace(SHEAR, needed=load != "bending", gate=spec["yield_mpa"] / 200),
        )

    @classmethod
    def read(cls, actuator: Table, own_curve: bool) -> dict[str, Any]:
        yield_mpa = actuator.number("yield_mpa", least=1, most=10_000)
        tensile_mpa = actuator.number("tensile_mpa", most=10_000)
        if tensile_mpa < yield_mpa:
            actuator.fail("tensile_mpa", f"must be at least yield_mpa, {yield_mpa:g}")
        step_deg = actuator.number("step_deg", DEFAULT_STEP_DEG, least=0.5, most=45)
        if abs(45 / step_deg - round(45 / step_deg)) > 1e-6:
            actuator.fail("step_deg", f"must divide 45, as 15, 7.5, 5 and 1 do, not {step_deg:g}")
        spec = {
            "yield_mpa": yield_mpa,
            "tensile_mpa": tensile_mpa,
            "load": actuator.choice("load", ("combined", *_ONLY_PLANE_DEG), "combined"),
            "step_deg": step_deg,
        }
        if "modulus_mpa" in actuator or "poisson" in actuator:
            spec["modulus_mpa"] = actuator.number("modulus_mpa", least=yield_mpa, most=2e6)
            spec["poisson"] = actuator.number("poisson", least=0, most=0.5)
        return spec | _read_haigh(actuator, yield_mpa, tensile_mpa)

    def drive(self, a: ArrayLike, b: ArrayLike, track: int = 0) -> Floats:
        return tresca(a, b, self.planes_deg[track])

    def haigh(self, mean_mpa: ArrayLike) -> Floats:
        """The amplitude that is endured for ever. The table ends at 0, at the tensile strength."""
        spec, mean = self.spec, np.abs(np.asarray(mean_mpa, np.float64))
        means = [*spec.get(_MEANS, [0]), spec["tensile_mpa"]]
        amplitudes = [*(spec.get(_AMPLITUDES) or [spec["endurance_mpa"]]), 0]
        capped = np.minimum(np.interp(mean, means, amplitudes), spec["yield_mpa"] - mean)
        return np.maximum(capped, 1e-6 * spec["yield_mpa"])  # Eq. 19 takes its logarithm

    def published_life(self, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        yield_mpa = self.spec["yield_mpa"]
        cycles = woehler((high - low) / 2, self.haigh((high + low) / 2), yield_mpa)
        return cycles, np.maximum(high, -low) > yield_mpa

    def published_range(self) -> tuple[float, float]:
        return 2 * float(self.haigh(0)), 2 * self.spec["yield_mpa"]

    def overloaded(self, low: Floats, high: Floats) -> Flags:
        return np.maximum(high, -low) > self.spec["tensile_mpa"]

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        most = 1.25 * self.spec["tensile_mpa"]
        return (-most, most), (-most / 2, most / 2)

    def respond(self, supply_bar: Floats) -> tuple[Floats, Floats]:
        """A link that an actuator loads: to 80 % of yield at 1 bar, and never past 95 %."""
        stress = 0.95 * self.spec["yield_mpa"] * np.tanh(1.23 * supply_bar)
        plane = np.radians(_ONLY_PLANE_DEG.get(self.spec["load"], 30.0))
        return stress * np.sin(2 * plane), stress * np.cos(2 * plane) / 2

    def details(self, a: float, b: float) -> dict[str, float]:
        first, second = self.inputs
        return {"tresca_mpa": float(np.hypot(a * first.needed, 2 * b * second.needed))}

    def assume(self, a: float | None, b: float | None) -> tuple[float | None, float | None]:
        if self.tracks == 1 or (a is None and b is None):
            return a, b
        return a or 0.0, b or 0.0

    def own_units(self, index: int) -> dict[str, float]:
        """Hooke's law for one gauge: along the link for bending, at 45° to it for shear."""
        if "modulus_mpa" not in self.spec:
            return {}
        stiffness_mpa = self.spec["modulus_mpa"] / (1 + self.spec["poisson"] if index else 1)
        return {"microstrain": stiffness_mpa * 1e-6}

    def track_label(self, track: int) -> str:
        return f"{self.planes_deg[track]:g}° plane"


KIND = Link
