"""Valve sequences: phased, pulsed patterns that several channels follow on one clock."""

from myonode.control.modes import Control
from myonode.sensing.gauge import Gauge
from myonode.valves.valve import FILL, HOLD, VENT


class Sequencer:
    """A pattern has `period_ms`, `repeat`, and for each channel a list of steps.

    A step is [start_ms, fill_ms, hold_ms, pulse_ms, open_ms]: from `start_ms` the channel fills,
    for `open_ms` of every `pulse_ms`, and then holds. It may run over the end of the period.
    Outside its steps a channel vents.
    """

    def __init__(self, patterns: dict, first: str) -> None:
        self.patterns = patterns
        self.name = self._next = first
        self.running = False
        self._at_ms = 0

    def choose(self, name: str) -> None:
        """A running pattern finishes its period first, so no leg changes gait in mid-stride."""
        self._next = name

    def start(self) -> None:
        if not self.running:
            self.name = self._next
            self._at_ms = 0
            self.running = True

    def advance(self, elapsed_ms: int) -> None:
        if not self.running:
            return
        pattern = self.patterns[self.name]
        self._at_ms += elapsed_ms
        if self._at_ms >= pattern["period_ms"]:
            self._at_ms %= pattern["period_ms"]
            self.running = pattern["repeat"] or self._next != self.name
            self.name = self._next

    def position(self, channel: str) -> str:
        pattern = self.patterns[self.name]
        for start_ms, fill_ms, hold_ms, pulse_ms, open_ms in pattern["steps"].get(channel, ()):
            into_ms = (self._at_ms - start_ms) % pattern["period_ms"]
            if into_ms < fill_ms:
                return FILL if into_ms % pulse_ms < open_ms else HOLD
            if into_ms < fill_ms + hold_ms:
                return HOLD
        return VENT


class Follower(Control):
    """One channel's part in a sequence. With a `target`, it fills no further than that."""

    drives = True

    def __init__(
        self, config: dict, gauge: Gauge, sequencer: Sequencer, channel: str, can_hold: bool
    ) -> None:
        self._gauge = gauge
        self._most = gauge.level_of(config["target"]) if "target" in config else None
        self._sequencer = sequencer
        self._channel = channel
        self._can_hold = can_hold
        self._full = False
        self.aims = self._most is not None

    def restart(self) -> None:
        self.finished = self._full = False
        self._sequencer.start()

    def step(self, elapsed_ms: int, capped: bool) -> str:
        self.finished = not self._sequencer.running
        position = self._sequencer.position(self._channel)
        if position != FILL or self._can_hold:
            self._full = False  # a valve that vents when it shuts must not fill again in this step
        if capped or (self._most is not None and self._gauge.level >= self._most):
            self._full = True
        if self._full and position == FILL:
            position = HOLD
        self.goal = FILL if self.aims and position == FILL else None
        return position
