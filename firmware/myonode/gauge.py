"""Watches one sensor's raw readings: its present level, its peak, and whether to believe it."""

import sys
from array import array

from myocore import const
from myocore.sensor import FULL_SCALE, Sensor

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython, ptr16, ptr32  # type: ignore[no-redef,assignment]

_COLUMN = const(0)
_STRIDE = const(1)
_LAST = const(2)
_LOW = const(3)
_HIGH = const(4)
_STEP = const(5)
_START = const(6)
_STOP = const(7)
_UNREAD = const(0x10000)


@micropython.viper
def _survey(frames, state, start: int, stop: int) -> int:  # type: ignore[no-untyped-def]  # noqa: ANN001
    """Note the lowest, highest and last reading of a column. 1 if it jumped by more than a step."""
    data = ptr16(frames)
    slot = ptr32(state)
    stride = slot[_STRIDE]
    step = slot[_STEP]
    i = start + slot[_COLUMN]
    last = slot[_LAST]
    low = data[i]
    high = low
    if last == _UNREAD:
        last = low
    jumped = 0
    while i < stop:
        reading = data[i]
        i += stride
        if reading > high:
            high = reading
        elif reading < low:
            low = reading
        if reading - last > step or last - reading > step:
            jumped = 1
        last = reading
    slot[_LAST] = last
    slot[_LOW] = low
    slot[_HIGH] = high
    return jumped


class Gauge:
    """Levels are whole counts above zero that rise with the value, so they allocate nothing."""

    def __init__(self, sensor: Sensor, limits: dict, column: int, stride: int) -> None:
        self.sensor = sensor
        self._low = limits.get("low", 0)
        self._high = limits.get("high", FULL_SCALE)
        step = limits.get("step", FULL_SCALE)
        self._state = array("i", [column, stride, _UNREAD, 0, 0, step, 0, 0])
        self._zero = round(sensor.zero)
        self._rising = sensor.scale > 0
        self.counts = self.level = self.peak = 0
        self.changed = False  # set here; whoever looks for a stuck sensor clears it

    def level_of(self, value: float) -> int:
        return round(value / abs(self.sensor.scale))

    def value(self) -> float:
        return self.sensor.value(self.counts)

    def read(self, frames: array, start: int, stop: int) -> "str | None":
        """Take a run of frames. Returns what is wrong with its readings, if anything."""
        state = self._state
        jumped = _survey(frames, state, start, stop)
        low, high = state[_LOW], state[_HIGH]
        if low != high or low != self.counts:
            self.changed = True
        self.counts = state[_LAST]
        state[_START], state[_STOP] = start, stop
        peak = high - self._zero if self._rising else self._zero - low
        if peak > self.peak:  # even from a faulty run: a reading off the scale may be true
            self.peak = peak
        if low < self._low:
            return "reads below its range: open, or shorted to ground"
        if high > self._high:
            return "reads above its range: open, or shorted to the supply"
        if jumped:
            return "jumps faster than the actuator can move"
        self.level = self.counts - self._zero if self._rising else self._zero - self.counts
        return None

    def places(self) -> range:
        """Where in the frames this sensor's latest run of readings lies."""
        state = self._state
        return range(state[_START] + state[_COLUMN], state[_STOP], state[_STRIDE])
