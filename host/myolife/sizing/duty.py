"""What a muscle is to do, and for how long."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from myolife.curves import Floats
from myolife.profile import Profile

_WORTH_THINNING = 20_000  # samples


class Wear(NamedTuple):
    """What one pass through a duty does to one design."""

    cycles: float
    damage: float
    below: float  # the share of the damage from cycles milder than any test
    above: float  # and from harsher ones
    overloaded: bool


@dataclass(frozen=True)
class Duty:
    stroke_mm: Floats
    pressure_bar: Floats
    seconds: float  # of one pass; NaN when it is not known
    recorded: bool = True

    @classmethod
    def constant(cls, stroke_mm: float, pressure_bar: float, rate_hz: float | None) -> "Duty":
        """One cycle from rest and back."""
        seconds = 1 / rate_hz if rate_hz else math.nan
        return cls(np.array([0, stroke_mm]), np.array([0, pressure_bar]), seconds, recorded=False)

    @property
    def peak_mm(self) -> float:
        return float(self.stroke_mm.max())

    def _gated(self) -> tuple[Floats, Floats]:
        """The readings as the gate sees them: a muscle that is slack is at rest."""
        return np.maximum(self.stroke_mm, 0), self.pressure_bar

    def wear(self, profile: Profile) -> Wear:
        model = profile.model
        drive = model.drive(self.stroke_mm, self.pressure_bar)
        if self.recorded:
            from myolife.counting import count  # Numba is slow to import

            low, high, counts = count(drive, _gates(profile), self._gated())
        else:
            low, high, counts = drive[:1], drive[1:], np.ones(1)
        life, extrapolated = model.life(low, high)
        damages = counts / life
        damage = float(damages.sum())
        mild = high - low < model.tested_range()[0]
        below, above = (
            float(damages[extrapolated & side].sum()) / (damage or 1) for side in (mild, ~mild)
        )
        overloaded = bool(model.overloaded(drive.min(), drive.max()))
        return Wear(float(counts.sum()), damage, below, above, overloaded)

    def thinned(self, profiles: list[Profile]) -> "Duty":
        """Only the samples at which these designs' cycles turn: a quick stand-in for searching."""
        if len(self.stroke_mm) < _WORTH_THINNING:
            return self
        from myolife.counting.counter import Locator

        readings = self._gated()
        kept = [np.array([0, self.stroke_mm.argmax(), len(self.stroke_mm) - 1])]
        for profile in profiles:
            drive = profile.model.drive(*readings)
            kept += Locator(_gates(profile)).locate(drive, readings, final=True)[1]
        samples = np.unique(np.concatenate(kept))
        return replace(self, stroke_mm=readings[0][samples], pressure_bar=readings[1][samples])


@dataclass(frozen=True)
class Demand:
    duty: Duty
    life: float
    unit: str  # "cycles" or "hours"


def _gates(profile: Profile) -> tuple[float, float]:
    """An input that the drive does not depend on confirms no reversal."""
    return profile.gates[0], profile.gates[1] if profile.model.inputs[1].needed else math.inf
