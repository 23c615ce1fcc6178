"""The elastic link of Zauner, Gattringer and Müller. Inputs: bending_mpa, shear_mpa."""

from array import array
from math import cos, log, pi, sin

from myocore.models import INFINITY, Model

_HARMLESS = (INFINITY, False)


class Link(Model):
    """One track for each cutting plane from 0° up to 90°, where the stresses repeat, negated."""

    def __init__(self, spec: dict) -> None:
        self._yield_mpa = spec["yield_mpa"]
        self._tensile_mpa = spec["tensile_mpa"]
        self._means = spec.get("haigh_mean_mpa", [0.0]) + [self._tensile_mpa]
        self._amplitudes = (spec.get("haigh_amplitude_mpa") or [spec["endurance_mpa"]]) + [0.0]
        # A cycle that stays within this peak cannot reach the Haigh line, whatever its mean.
        self._safe_mpa = min(self._yield_mpa, *map(sum, zip(self._means, self._amplitudes)))
        self.bounds = (-self._yield_mpa, self._yield_mpa)
        self._own = None
        if "curve" in spec:
            from myocore.curve import Curve

            self._own = Curve(spec)

        # Zauner Eqs. 16 and 17: σ = -σxx·sin 2φ + 2σxy·cos 2φ.
        load = spec["load"]
        self.needed = (load != "torsion", load != "bending")
        if load == "combined":
            self.tracks = planes = 2 * round(45 / spec["step_deg"])
            sines = [sin(pi * i / planes) for i in range(planes)]
            cosines = [0 if 2 * i == planes else cos(pi * i / planes) for i in range(planes)]
        else:
            sines, cosines = ([1], [0]) if load == "bending" else ([0], [1])
        self._of_bending = array("f", [-sine for sine in sines])
        self._of_shear = array("f", [2 * cosine for cosine in cosines])

    def weights(self, track: int) -> "tuple[float, float]":
        return self._of_bending[track], self._of_shear[track]

    def drive(self, a: float, b: float, track: int) -> float:
        return a * self._of_bending[track] + b * self._of_shear[track]

    def haigh(self, mean_mpa: float) -> float:
        """The amplitude that is endured for ever, at a mean from 0 to the tensile strength."""
        means, amplitudes = self._means, self._amplitudes
        i = 1
        while mean_mpa > means[i]:
            i += 1
        share = (mean_mpa - means[i - 1]) / (means[i] - means[i - 1])
        line = amplitudes[i - 1] + share * (amplitudes[i] - amplitudes[i - 1])
        return max(min(line, self._yield_mpa - mean_mpa), 1e-6 * self._yield_mpa)

    def life(self, low: float, high: float) -> "tuple[float, bool]":
        """Zauner Eq. 19."""
        peak = max(high, -low)
        if peak > self._tensile_mpa:
            return 1.0, True
        if self._own:
            return self._own.life(high - low)
        if peak <= self._safe_mpa:
            return _HARMLESS
        amplitude = (high - low) / 2
        endurance = self.haigh(peak - amplitude)
        if amplitude <= endurance:
            return _HARMLESS
        strength = self._yield_mpa
        exponent = log(strength / amplitude) / log(strength / endurance)
        return max(1.0, 2e4 * 100**exponent), peak > strength


build = Link
