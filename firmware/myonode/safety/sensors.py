"""Whether a channel's sensors can be believed."""

from myocore import const
from myonode.safety.latch import Latch
from myonode.sensing.gauge import Gauge

_RECOVERY_MS = const(500)  # of good readings after a bad one, before they are counted again
_SILENT_MS = const(500)  # without a sample
_STUCK_GATES = const(5)  # how far the other input has to move to show that this one should have


class _Stuck:
    """A live sensor flickers. One that keeps the same count while the other moves is stuck."""

    def __init__(self, gauge: Gauge, other: Gauge, stuck_ms: int) -> None:
        self.gauge = gauge
        self._other = other
        self._stuck_ms = stuck_ms
        self._far = max(_STUCK_GATES * other.sensor.gate_counts(), 1024)
        self._counts = -1
        self._still_ms = self._from = 0

    def step(self, elapsed_ms: int) -> bool:
        if self.gauge.counts != self._counts:
            self._counts = self.gauge.counts
            self._still_ms = 0
            self._from = self._other.level
        elif self._still_ms or abs(self._other.level - self._from) > self._far:
            self._still_ms = min(self._still_ms + elapsed_ms, self._stuck_ms)
        return self._still_ms >= self._stuck_ms


class SensorWatch:
    """`faulty` readings are not counted. While `blind`, nothing fills on them."""

    def __init__(self, config: dict, gauges: "tuple[Gauge, ...]", latch: Latch) -> None:
        self._config = config
        self._gauges = gauges
        self._fitted = tuple(gauge for gauge in gauges if gauge.sign)
        self._latch = latch
        self._stuck: tuple[_Stuck, ...] = ()
        if config.get("stuck_ms") and len(self._fitted) == 2:
            a, b = gauges
            self._stuck = _Stuck(a, b, config["stuck_ms"]), _Stuck(b, a, config["stuck_ms"])
        self._sensed = self.faulty = False
        self.blind = True
        self._silent_ms = self._recovery_ms = 0

    def step(self, elapsed_ms: int, fresh: bool) -> None:
        """Read the gauges. `fresh` says that new frames have been settled."""
        self._recovery_ms = max(0, self._recovery_ms - elapsed_ms)
        self._sensed |= fresh
        if self._sensed:
            for gauge in self._fitted:
                fault = gauge.read()
                if fault:
                    self._recovery_ms = _RECOVERY_MS
                    self._blame(gauge, fault)
        self.faulty = self._recovery_ms > 0
        self._silent_ms = 0 if fresh else min(self._silent_ms + elapsed_ms, _SILENT_MS)
        self.blind = self.faulty or not self._sensed or self._silent_ms == _SILENT_MS
        if self._silent_ms == _SILENT_MS:
            self._latch.trip("sensor", "no samples arrive")
        for watch in self._stuck:
            if watch.step(elapsed_ms):
                self.blind = True
                self._blame(watch.gauge, "is stuck")

    def _blame(self, gauge: Gauge, fault: str) -> None:
        if self._latch.armed("sensor"):
            name = self._config["inputs"][self._gauges.index(gauge)]
            self._latch.trip("sensor", "the " + name + " sensor " + fault)
