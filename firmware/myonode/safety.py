"""Trips. Each latches until it is cleared, and has an action: warn, hold or vent.

The watches are state machines that take the time passed. None allocates until it trips.
"""

from myocore import const
from myonode.gauge import Gauge
from myonode.valve import FILL, HOLD, VENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SETTLE_MS = const(200)  # after the valves shut, before a fall in pressure counts as a leak
_LEAK_WINDOW_MS = const(2000)
_STUCK_GATES = const(5)  # how far the other input has to move to show that this one should have


class Latch:
    """`position` is where the latched trips want the valve: VENT before HOLD, or None."""

    def __init__(self, actions: dict, tripped: list, tell: "Callable[[str, str], None]") -> None:
        self._actions = actions
        self._tell = tell
        self.tripped = tripped
        self._decide()

    def armed(self, name: str) -> bool:
        return name in self._actions and name not in self.tripped

    def trip(self, name: str, text: str) -> None:
        if self.armed(name):
            self.tripped = self.tripped + [name]  # a new list: queued reports hold the old one
            self._decide()
            self._tell(name, text)

    def clear(self) -> None:
        self.tripped = []
        self._decide()

    def _decide(self) -> None:
        wanted = [self._actions.get(name) for name in self.tripped]
        self.position = VENT if VENT in wanted else HOLD if HOLD in wanted else None


class PressureWatch:
    """Overpressure, rupture and leak."""

    def __init__(self, config: dict, gauge: Gauge, latch: Latch) -> None:
        self._gauge = gauge
        self._latch = latch
        self._most = gauge.level_of(config["overpressure_bar"])
        self._empty = gauge.level_of(config["empty_bar"])
        self._leak = gauge.level_of(config["leak_bar_per_s"] * _LEAK_WINDOW_MS / 1000)
        self._rupture_ms = config["rupture_ms"]
        self.restart()

    def restart(self) -> None:
        self._empty_ms = self._shut_ms = self._held_ms = 0
        self._lost = self._before = self._gauge.peak = 0

    def empty(self) -> bool:
        return self._gauge.level <= self._empty

    def step(self, elapsed_ms: int, position: "str | None") -> None:
        """`position` is where our own valve has been. With None, only overpressure is judged."""
        gauge, latch = self._gauge, self._latch
        if gauge.peak > self._most and latch.armed("overpressure"):
            latch.trip("overpressure", "%.2f bar" % (gauge.peak * abs(gauge.sensor.scale)))
        gauge.peak = 0

        if not self.empty():
            self._empty_ms = 0
        elif position == FILL:
            self._empty_ms += elapsed_ms
            if self._empty_ms > self._rupture_ms:
                latch.trip("rupture", "no pressure while driven: burst, or no supply")

        # A leaking muscle is refilled often, so its short holds are added up.
        if position != HOLD:
            self._shut_ms = 0
        elif self._shut_ms < _SETTLE_MS:
            self._shut_ms += elapsed_ms
        else:
            self._lost += self._before - gauge.level
            self._held_ms += elapsed_ms
            if self._held_ms >= _LEAK_WINDOW_MS:
                if self._lost > self._leak:
                    latch.trip("leak", "pressure falls with both valves shut")
                self._lost = self._held_ms = 0
        self._before = gauge.level


class StuckWatch:
    """A live sensor flickers. One that keeps the same count while the other moves is stuck."""

    def __init__(self, gauge: Gauge, other: Gauge, stuck_ms: int) -> None:
        self._gauge = gauge
        self._other = other
        self._stuck_ms = stuck_ms
        self._far = max(_STUCK_GATES * other.sensor.gate_counts(), 1024)
        self._still_ms = self._from = 0

    def stuck(self, elapsed_ms: int) -> bool:
        if self._gauge.changed:
            self._gauge.changed = False
            self._still_ms = 0
            self._from = self._other.level
        elif self._still_ms or abs(self._other.level - self._from) > self._far:
            self._still_ms = min(self._still_ms + elapsed_ms, self._stuck_ms)
        return self._still_ms >= self._stuck_ms
