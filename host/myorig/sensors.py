"""A simulated sensor, and the 12-bit converter that reads it."""

from math import pi, sin

from myorig.flaws import OF_SENSOR, approach
from myorig.noise import Noise

_STEP = 16  # counts of 16 bits in one step of the converter
_DNL_PERIOD = 1024  # erratum RP2040-E11: codes 512, 1536, 2560 and 3584 are too wide
_WIDE_CODE = 512


class Sensor:
    """`calibration` is in straightened counts; a curved sensor's `bend` is [raw, straightened]."""

    def __init__(
        self,
        name: str,
        calibration: dict,
        bend: "list[list[int]] | None",
        converter: "Converter",
        noise: Noise,
        step_s: float,
    ) -> None:
        self._name = name
        self._zero, self._per_unit = calibration["zero"], 1 / calibration["scale"]
        self._bend = sorted(zip(bend[1], bend[0])) if bend else None
        self._converter = converter
        self._noise = noise
        self._step_s = step_s
        self._phase = 2 * pi * noise.uniform()
        self._drifted = 0.0
        self._glitching: list[float] = []  # what the next samples will have added
        self.counts = round(self._zero)
        self._true = 0.0

    def true_value(self, calibration: dict) -> float:
        """What it last measured, free of flaws, for a channel with this calibration of it."""
        counts = self._true * self._per_unit + self._zero
        return (counts - calibration["zero"]) * calibration["scale"]

    def tune(self, flaws: dict) -> None:
        own = {flaw: flaws[self._name + "." + flaw] for flaw in OF_SENSOR}
        self.glitch = own["glitch"]
        self._hum = own["hum"] / 2
        self._turn = 2 * pi * (flaws["mains_hz"] * self._step_s % 1)
        self._deviation = own["noise"]
        self._offset = own["offset"]
        self._drift = own["drift"]
        self._drifting = approach(self._step_s, flaws["drift_s"])
        self._reversed = own["reversed"]
        self._converter.tune(own["dnl_steps"], own["reference_low"])

    def disturb(self, samples: "list[float]", size: float) -> None:
        pending = self._glitching
        pending.extend([0.0] * (len(samples) - len(pending)))
        for i, sample in enumerate(samples):
            pending[i] += size * sample

    def read(self, value: float) -> None:
        """Take the next sample into `counts`."""
        self._true = value
        if self._reversed:
            value = -value
        if self._offset:
            value += self._offset
        if self._drift or self._drifted:
            self._drifted += (self._drift - self._drifted) * self._drifting
            value += self._drifted
        if self._hum:
            self._phase += self._turn
            value += self._hum * sin(self._phase)
        if self._deviation:
            value += self._deviation * self._noise.normal()
        if self._glitching:
            value += self._glitching.pop(0)
        counts = value * self._per_unit + self._zero
        self.counts = self._converter.convert(_raw(counts, self._bend) if self._bend else counts)


def _raw(straightened: float, bend: "list[tuple[int, int]]") -> float:
    below, raw_below = bend[0]
    if straightened <= below:
        return raw_below
    for above, raw_above in bend:
        if straightened <= above:
            return raw_below + (raw_above - raw_below) * (straightened - below) / (above - below)
        below, raw_below = above, raw_above
    return raw_below


class Converter:
    """Its own noise is even, and `noise_steps` from peak to peak."""

    def __init__(self, noise_steps: float, noise: Noise) -> None:
        self._noise_counts = _STEP * noise_steps
        self._uniform = noise.uniform

    def tune(self, dnl_steps: float, reference_low: float) -> None:
        self._dnl_steps = dnl_steps
        self._width = 1 - dnl_steps / (_DNL_PERIOD - 1)  # of the other codes, which make up for it
        self._reference = 1 - reference_low

    def convert(self, counts: float) -> int:
        counts = counts / self._reference + (self._uniform() - 0.5) * self._noise_counts + 8
        if self._dnl_steps:
            counts = _STEP * self._code(counts / _STEP)
        return 0 if counts < 0 else int(counts) & 0xFFF0 if counts < 0xFFF0 else 0xFFF0

    def _code(self, steps: float) -> float:
        within = steps % _DNL_PERIOD
        from_below = within / self._width
        from_above = _DNL_PERIOD - (_DNL_PERIOD - within) / self._width
        code = from_below if from_below < _WIDE_CODE else max(from_above, _WIDE_CODE + 0.5)
        return steps - within + code
