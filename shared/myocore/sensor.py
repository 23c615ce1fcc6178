"""A sensor's calibration: a straight line from 16-bit counts to its unit."""

FULL_SCALE = 65535


class Sensor:
    """`value = (counts - zero) * scale`. A scale of 0 stands for a sensor that is not fitted."""

    def __init__(self, zero: float = 0.0, scale: float = 0.0, gate: float = 0.0) -> None:
        self.zero = zero
        self.scale = scale
        self.gate = gate  # in the sensor's unit, peak to peak

    def value(self, counts: int) -> float:
        return (counts - self.zero) * self.scale

    def counts(self, value: float) -> int:
        """The nearest reading; it may lie outside what the converter can give."""
        return round(value / self.scale + self.zero)

    def gate_counts(self) -> int:
        return min(int(self.gate / abs(self.scale)), FULL_SCALE) if self.scale else FULL_SCALE
