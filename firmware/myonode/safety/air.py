"""The watches over a channel's air. Each is a state machine that takes the time passed.

None allocates until it trips.
"""

from myocore import const
from myocore.ledger import Ledger
from myonode.safety.latch import Latch
from myonode.sensing.gauge import Gauge
from myonode.valves.valve import FILL, HOLD, VENT

_SETTLE_MS = const(200)  # after the valves shut, before a fall in pressure counts as a leak
_LEAK_WINDOW_MS = const(2000)
_COOLING = const(5)  # air that was just let in may lose one part in so many as it cools


class Deadline:
    """No fill, and no wait for rest, outlasts its limit. Only reaching the goal resets the time.

    The readings can change the name of the trip, and never whether it comes.
    """

    def __init__(
        self, config: dict, pressure: "Gauge | None", latch: Latch, ledger: Ledger
    ) -> None:
        self._config = config
        self._pressure = pressure
        self._latch = latch
        self._ledger = ledger
        self._empty = pressure.level_of(config["empty_bar"]) if pressure else 0
        self._reached = 6 * self._empty  # the pressure at which the last fill ended
        self._goal: str | None = None
        self._spent_ms = self._empty_ms = 0

    def restart(self) -> None:
        self._spent_ms = self._empty_ms = 0

    def step(self, elapsed_ms: int, position: "str | None", goal: "str | None") -> None:
        """`position` is where our own valve has been, and `goal` the one that the mode waits in."""
        config, pressure = self._config, self._pressure
        if goal != self._goal:
            if pressure and self._goal == FILL and position == FILL:
                self._reached = pressure.level
            self._goal, self._spent_ms = goal, 0
        elif goal and position == goal:
            self._spent_ms += elapsed_ms
            if goal == VENT and self._spent_ms > config["vent_ms"]:
                self._latch.trip(
                    "no_rest", "venting does not end: a blocked vent, or a zero is off"
                )
            elif goal == FILL and self._spent_ms > config["fill_ms"]:
                if pressure and pressure.level <= max(self._empty, self._reached // 3):
                    self._rupture()
                else:
                    self._latch.trip(
                        "leak", "filling does not reach its target: a leak, or no supply"
                    )

        # A sequence has no goal, so its fills without any pressure are added up.
        if pressure is None or pressure.level > self._empty:
            self._empty_ms = 0
        elif position == FILL:
            self._empty_ms += elapsed_ms
            if self._empty_ms > config["rupture_ms"]:
                self._rupture()

    def _rupture(self) -> None:
        if self._latch.armed("rupture"):
            text = "no pressure while driven: burst, or no supply, after %d valve cycles"
            self._latch.trip("rupture", text % self._ledger.valve_cycles)


class LeakWatch:
    """Pressure that goes on falling with both valves shut.

    Cooling and creep lose a share of what was let in, and then die away. So that share is
    forgiven, and two windows in a row must lose too much. A leaking muscle is refilled often, so
    its short holds are added up.
    """

    def __init__(self, config: dict, pressure: Gauge, latch: Latch) -> None:
        self._pressure = pressure
        self._latch = latch
        self._most = pressure.level_of(config["leak_bar_per_s"] * _LEAK_WINDOW_MS / 1000)
        self.restart()

    def restart(self) -> None:
        self._shut_ms = self._held_ms = self._lost = self._let_in = 0
        self._before = self._pressure.level
        self._falling = False

    def step(self, elapsed_ms: int, position: "str | None") -> None:
        level = self._pressure.level
        fall, self._before = self._before - level, level
        if position != HOLD:
            self._shut_ms = 0
            self._let_in = max(0, min(self._let_in - fall, level))
        elif self._shut_ms < _SETTLE_MS:
            self._shut_ms += elapsed_ms
        else:
            self._lost += fall
            self._held_ms += elapsed_ms
            if self._held_ms >= _LEAK_WINDOW_MS:
                cooled = max(0, min(self._lost, self._let_in // _COOLING))
                falling = self._lost - cooled > self._most
                if falling and self._falling:
                    self._latch.trip("leak", "pressure falls with both valves shut")
                self._let_in -= cooled * _COOLING
                self._falling = falling
                self._lost = self._held_ms = 0


class Relief:
    """Holding never keeps pressure above the limit: it vents to a tenth below, and holds again."""

    def __init__(self, config: dict, pressure: Gauge) -> None:
        self._most = pressure.level_of(config["overpressure_bar"])
        self._venting = False

    def needed(self, holding: bool, level: int) -> bool:
        most = self._most - self._most // 10 if self._venting else self._most
        self._venting = holding and level > most
        return self._venting
