"""One actuator with its sensors and valve: sense, act, and say how it stands."""

from array import array

from myocore import const
from myocore.miner import ONE_LIFE
from myonode.safety import Latch
from myonode.valve import FILL, HOLD, Valve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myocore.ledger import Ledger
    from myocore.monitor import Monitor
    from myonode.budget import Budget
    from myonode.control import Control
    from myonode.gauge import Gauge
    from myonode.history import History
    from myonode.node import Node
    from myonode.safety import PressureWatch, StuckWatch

_RECOVERY_MS = const(500)  # of good readings after a bad one, before they are counted again
_SILENT_MS = const(500)  # without a sample
_WATCH_MS = const(130)  # in step with no usual duty
_MOST_EVENTS = const(6)


class Channel:
    """`assembly.equip` adds the parts that rest on the history or the calibration."""

    history: "History"
    monitor: "Monitor"
    ledger: "Ledger"
    gauges: "tuple[Gauge, ...]"
    control: "Control"
    pressure: "PressureWatch | None"
    stuck: "tuple[StuckWatch, ...]"

    def __init__(self, node: "Node", config: dict, saved: dict) -> None:
        self._node = node
        self.config = config
        self.name = config["name"]
        self.valve = Valve(config["valve"], node.board.drive) if "valve" in config else None
        actions = self.setting("trips", "actions", {})
        self.latch = Latch(actions, saved.get("trips", []), self._tripped)
        self.events: list[dict] = []
        self.unsaved = False  # something has happened that must survive a power cut
        self.running = self.sensed = False
        self._driven: str | None = None  # where our own control has put the valve
        self.stopped = saved.get("stopped", False)  # on purpose, so autostart does not apply
        self.seq = self.unreported_ms = self._unbooked_ms = self._silent_ms = self._blind_ms = 0
        self._filling_ms = self._unwatched_ms = 0
        self._fresh = self._stalled = False
        self.budget: Budget | None = None
        self.follows = False  # the device's valve sequence

    def setting(self, table: str, key: str, default: "Any" = None) -> "Any":
        return self.config[table].get(key, default) if table in self.config else default

    def tell(self, kind: str, text: str) -> None:
        """Note an event. It goes out with a report at the end of this pass."""
        if len(self.events) < _MOST_EVENTS:
            self.events.append({"time_ms": self._node.clock.time_ms(), "type": kind, "text": text})

    def _tripped(self, name: str, text: str) -> None:
        if name == "rupture":
            text += ", after %d valve cycles" % self.ledger.valve_cycles
        self.tell(name, text)
        self.unsaved = True
        if self.latch.position:
            self._node.stop(self)

    def _sensor_fault(self, gauge: "Gauge", fault: str) -> None:
        if self.latch.armed("sensor"):
            name = self.config["trips"]["inputs"][self.gauges.index(gauge)]
            self.latch.trip("sensor", "the " + name + " sensor " + fault)

    def sense(self, frames: array, start: int, stop: int) -> bool:
        """Count a run of frames, unless a sensor is at fault. True if a report is due."""
        self.sensed = self._fresh = True
        for gauge in self.gauges:
            fault = gauge.read(frames, start, stop) if gauge.sensor.scale else None
            if fault:
                self._blind_ms = _RECOVERY_MS
                self._sensor_fault(gauge, fault)
        monitor = self.monitor
        if self._blind_ms or not monitor.feed(frames, start, stop):
            return False
        return 2 * monitor.backlog() >= monitor.room

    def act(self, elapsed_ms: int) -> None:
        """Check the trips, then move the valve. Allocates nothing unless something happens."""
        self.unreported_ms += elapsed_ms
        self._unbooked_ms += elapsed_ms
        self._silent_ms = 0 if self._fresh else min(self._silent_ms + elapsed_ms, _SILENT_MS)
        self._fresh = False
        if self._silent_ms == _SILENT_MS:
            self._blind_ms = _RECOVERY_MS
            self.latch.trip("sensor", "no samples arrive")
        blind = not self.sensed or self._blind_ms > 0
        self._blind_ms = max(0, self._blind_ms - elapsed_ms)
        for i in range(len(self.stuck)):
            if self.stuck[i].stuck(elapsed_ms):
                blind = True
                self._sensor_fault(self.gauges[i], "is stuck")
        if self.monitor.overloaded():
            self.latch.trip("overload", "beyond the load that the actuator survives once")
        if self.monitor.model.watches and not blind:
            self._watch_drift(elapsed_ms)
        self._watch_air(elapsed_ms, None if blind else self._driven)

        valve, control = self.valve, self.control
        if not (valve and self.running):
            return
        position = control.step(elapsed_ms, self.budget.capped() if self.budget else False)
        if control.finished:
            self.tell("finished", "stopped by itself, as configured")
            self._node.stop(self)
        else:
            # Whatever the trip's action, never fill on a reading that cannot be believed.
            valve.move(HOLD if blind and control.drives and position == FILL else position)
            self._driven = valve.position if control.drives else None

    def _watch_air(self, elapsed_ms: int, driven: "str | None") -> None:
        if self._stalled and driven == FILL:
            elapsed_ms = 0  # the inlet was shut meanwhile
        self._stalled = False
        pressure = self.pressure
        if pressure:
            pressure.step(elapsed_ms, driven)
        # With no pressure at all it is a rupture, which has its own time.
        if driven == FILL and self.control.aims and not (pressure and pressure.empty()):
            self._filling_ms += elapsed_ms
            if self._filling_ms > self.setting("trips", "fill_ms", self._filling_ms):
                self.latch.trip("leak", "filling does not reach its target: a leak, or no supply")
        else:
            self._filling_ms = 0

    def hold_still(self) -> None:
        """Shut the valves for a stall of the loop. The next pass moves them back."""
        if self.valve and self._driven:
            self.valve.move(HOLD)
            self._stalled = True

    def _watch_drift(self, elapsed_ms: int) -> None:
        self._unwatched_ms += elapsed_ms
        if self._unwatched_ms >= _WATCH_MS:
            self._unwatched_ms = 0
            drift = self.monitor.model.watch(self.gauges[0].value(), self.gauges[1].value())
            if drift:
                self.tell("drift", drift)
                self.unsaved = True

    def start(self) -> None:
        self.keep_stopped(False)
        self.control.restart()
        self.running = True

    def keep_stopped(self, stopped: bool) -> None:
        """Without autostart, this is not worth a flash write."""
        if stopped != self.stopped and self.setting("control", "autostart"):
            self.stopped = stopped
            self.unsaved = True

    def halt(self) -> None:
        """Stop, with the valve where a latched trip wants it, or else in its safe state."""
        self.running = False
        self._driven = None
        if self.valve:
            self.valve.move(self.latch.position or self.valve.safe)

    def book(self, close_span: bool = False) -> "list | None":
        """Bring the totals up to date. With `close_span`, return the evidence for them."""
        total, evidence = self.monitor.close_span() if close_span else (self.monitor.total(), None)
        elapsed_ms, self._unbooked_ms = self._unbooked_ms, 0
        self.history.reserve.note(self.ledger.update(total, elapsed_ms), elapsed_ms)
        if self.ledger.damage >= self.setting("trips", "end_of_life", ONE_LIFE):
            self.latch.trip("end_of_life", "the damage has reached its limit")
        if close_span and self.budget:
            self.budget.update(evidence)
        return evidence

    def state(self) -> str:
        if self.valve and self.latch.position:
            return "held" if self.valve.position == HOLD else "vented"
        if self.valve and not self.running:
            return "stopped"
        return "running" if self.control.drives else "monitoring"

    def report(self) -> dict:
        """This channel's part of a report. The node adds the device's."""
        evidence = self.book(close_span=True)
        self.seq += 1
        self.unreported_ms = 0
        report = self.ledger.report(self.config["model"]["scatter"])
        report["channel"] = self.name
        report["seq"] = self.seq
        report["overflows"] = self.history.overflows()
        report["state"] = self.state()
        report["trips"] = self.latch.tripped
        report["readings"] = [gauge.counts for gauge in self.gauges]
        report["sensors"] = [[each.zero, each.scale, each.gate] for each in self.monitor.sensors]
        report["model"] = self.config["model"]
        report["evidence"] = evidence
        if "rupture" in self.latch.tripped:
            report["forecast"] = None
        if self.budget:
            report["limit"] = self.budget.report()
        if self.events:
            report["events"], self.events = self.events, []
        return report

    def save(self, reserve: int) -> dict:
        saved = self.history.save()
        saved["name"] = self.name
        saved["reserve"] = reserve
        saved["trips"] = self.latch.tripped
        saved["stopped"] = self.stopped
        if self.budget:
            saved["limit"] = self.budget.limit
        return saved
