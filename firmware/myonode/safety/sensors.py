"""Whether a channel's sensors can be believed."""

from myocore import const
from myonode.safety.latch import Latch
from myonode.sensing.gauge import Gauge

_RECOVERY_MS = const(500)  # of good readings after a bad one, before they are counted again
_SILENT_MS = const(500)  # without a sample


class SensorWatch:
    """`faulty` readings are not counted. While `blind`, nothing fills on them."""

    def __init__(self, config: dict, gauges: "tuple[Gauge, ...]", latch: Latch) -> None:
        self._config = config
        self._gauges = gauges
        self._latch = latch
        self._sensed = self.faulty = False
        self.blind = True
        self._silent_ms = self._recovery_ms = 0

    def step(self, elapsed_ms: int, fresh: bool) -> None:
        """Read the gauges. `fresh` says that new frames have been settled."""
        if self._recovery_ms:
            self._recovery_ms = max(0, self._recovery_ms - elapsed_ms)
        self._sensed |= fresh
        if self._sensed:
            for gauge in self._gauges:
                fault = gauge.read() if gauge.sign else None
                if fault:
                    self._recovery_ms = _RECOVERY_MS
                    self._blame(gauge, fault)
        self.faulty = self._recovery_ms > 0
        self._silent_ms = 0 if fresh else min(self._silent_ms + elapsed_ms, _SILENT_MS)
        self.blind = self.faulty or not self._sensed or self._silent_ms == _SILENT_MS
        if self._silent_ms == _SILENT_MS:
            self._latch.trip("sensor", "no samples arrive")
        stuck_ms, (a, b) = self._config.get("stuck_ms"), self._gauges
        if stuck_ms and a.sign and b.sign:
            for gauge in self._gauges:
                if gauge.stuck(b if gauge is a else a, elapsed_ms, stuck_ms):
                    self.blind = True
                    self._blame(gauge, "is stuck")

    def _blame(self, gauge: Gauge, fault: str) -> None:
        if self._latch.armed("sensor"):
            name = self._config["inputs"][self._gauges.index(gauge)]
            self._latch.trip("sensor", "the " + name + " sensor " + fault)
