"""One input of a channel, as the screen has left it: its level, and whether to believe it."""

from myocore.sensor import Sensor
from myonode.sensing import screen
from myonode.sensing.screen import Screen

_FAULTS = {
    screen.BELOW: "reads below its range: open, or shorted to ground",
    screen.ABOVE: "reads above its range: open, or shorted to the supply",
    screen.JUMPS: "jumps faster than the actuator can move",
}


class Gauge:
    """Levels are whole counts above zero that rise with the value, so they allocate nothing."""

    def __init__(self, sensor: Sensor, source: Screen, column: int) -> None:
        self.sensor = sensor
        self.column = column
        self.zero = round(sensor.zero)
        self.sign = 1 if sensor.scale > 0 else -1 if sensor.scale else 0  # 0: it is not fitted
        self.counts = self.level = self._glitches = 0
        self._state = source.state
        self._place = source.place(column)
        self.new_glitches()
        if self.sign and source.state[self._place + screen.LAST] != screen.UNREAD:
            self.read()

    def level_of(self, value: float) -> int:
        return round(value / abs(self.sensor.scale))

    def value(self) -> float:
        return self.sensor.value(self.counts)

    def read(self) -> "str | None":
        """Take the latest reading. Returns what was wrong with the screen's last run, if anything.

        The level follows a faulty sensor too, since a reading off the scale may be true.
        """
        state, place = self._state, self._place
        self.counts = counts = state[place + screen.LAST]
        self.level = (counts - self.zero) * self.sign
        fault = state[place + screen.FAULT]
        return _FAULTS[fault] if fault else None

    def new_glitches(self) -> int:
        """How many were dropped since the last call."""
        before, self._glitches = self._glitches, self._state[self._place + screen.GLITCHES]
        return self._glitches - before if self.sign else 0
