"""One actuator with its sensors and valve: sense, act, and say how it stands."""

from array import array

from myocore.miner import ONE_LIFE
from myonode.control import Bench, Control, Setpoint
from myonode.gauge import Gauge
from myonode.history import History
from myonode.safety import Latch, PressureWatch, StuckWatch
from myonode.valve import FILL, HOLD, Valve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.budget import Budget
    from myonode.node import Node

_RECOVERY_MS = 500  # of good readings after a bad one, before they are counted again
_SILENT_MS = 500  # without a sample
_WATCH_MS = 130  # in step with no usual duty
_MOST_EVENTS = 6


class Channel:
    def __init__(self, node: "Node", config: dict, saved: dict) -> None:
        self._node = node
        self.config = config
        self.name = config["name"]
        self.mode = config.get("control", {}).get("mode", "monitor")
        self.valve = Valve(config["valve"], node.board.drive) if "valve" in config else None
        self._trips = config.get("trips", {})
        self.latch = Latch(self._trips.get("actions", {}), saved.get("trips", []), self._tripped)
        self.events: list[dict] = []
        self.unsaved = False  # something has happened that must survive a power cut
        self.running = False
        self._driven: str | None = None  # where our own control has put the valve
        self.autostart = config.get("control", {}).get("autostart", False)
        self.stopped = saved.get("stopped", False)  # on purpose, so autostart does not apply
        self.seq = self.unreported_ms = self._unbooked_ms = self._silent_ms = 0
        self._blind_ms = self._unwatched_ms = self._filling_ms = 0
        self._fresh = self._stalled = False
        self.budget: Budget | None = None
        self.begin(saved)
        if self.history.charged:
            share = 100 * self.history.charged / ONE_LIFE
            self.tell("unclean_stop", "%.3g %% of a life added on the safe side" % share)
        if self.history.changed:
            self.tell("config", "the model or calibration changed; the damage so far is kept")

    def begin(self, saved: dict) -> None:
        """Set everything up that rests on the history or the calibration."""
        config, stride = self.config, self._node.board.stride
        self.history = history = History(config, stride, saved)
        self.monitor, self.ledger = history.monitor, history.ledger
        self.gauges = gauges = [
            Gauge(sensor, limits, column, stride)
            for sensor, limits, column in zip(
                self.monitor.sensors, config["sensors"], config["columns"]
            )
        ]
        self._fitted = [gauge for gauge in gauges if gauge.sensor.scale]
        self.sensed = False
        self.control = self._control(config.get("control", {}))
        trips = self._trips
        self._pressure = None
        if "overpressure_bar" in trips:
            self._pressure = PressureWatch(trips, gauges[1], self.latch)
        self._stuck = []
        if len(self._fitted) == 2 and trips.get("stuck_ms"):
            self._stuck = [StuckWatch(gauges[i], gauges[1 - i], trips["stuck_ms"]) for i in (0, 1)]
        if "budget" in config:
            from myonode.budget import Budget

            self.budget = Budget(self, self.budget.limit if self.budget else saved.get("limit"))

    def _control(self, config: dict) -> Control:
        gauge = self.gauges[config.get("input", 0)]
        can_hold = HOLD in self.config.get("valve", ())
        if self.mode == "bench":
            return Bench(config, gauge, self.ledger)
        if self.mode == "setpoint":
            return Setpoint(config, gauge, can_hold)
        if self.mode == "sequence":
            from myonode.sequence import Follower

            assert self._node.sequencer
            return Follower(config, gauge, self._node.sequencer, self.name, can_hold)
        return Control()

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

    def _sensor_fault(self, gauge: Gauge, fault: str) -> None:
        if self.latch.armed("sensor"):
            name = self._trips["inputs"][self.gauges.index(gauge)]
            self.latch.trip("sensor", "the " + name + " sensor " + fault)

    def sense(self, frames: array, start: int, stop: int) -> bool:
        """Count a run of frames, unless a sensor is at fault. True if a report is due."""
        self.sensed = self._fresh = True
        for gauge in self._fitted:
            fault = gauge.read(frames, start, stop)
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
        for i in range(len(self._stuck)):
            if self._stuck[i].stuck(elapsed_ms):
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
        pressure = self._pressure
        if pressure:
            pressure.step(elapsed_ms, driven)
        # With no pressure at all it is a rupture, which has its own time.
        if driven == FILL and self.control.aims and not (pressure and pressure.empty()):
            self._filling_ms += elapsed_ms
            if self._filling_ms > self._trips.get("fill_ms", self._filling_ms):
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
        if self.autostart and stopped != self.stopped:  # otherwise not worth a flash write
            self.stopped = stopped
            self.unsaved = True

    def halt(self) -> None:
        """Stop, with the valve where a latched trip wants it, or else in its safe state."""
        self.running = False
        self._driven = None
        if self.valve:
            self.valve.move(self.latch.position or self.valve.safe)

    def clear(self) -> None:
        self.latch.clear()
        if self._pressure:
            self._pressure.restart()
        if not self.running:
            self.halt()

    def book(self, close_span: bool = False) -> "list | None":
        """Bring the totals up to date. With `close_span`, return the evidence for them."""
        total, evidence = self.monitor.close_span() if close_span else (self.monitor.total(), None)
        elapsed_ms, self._unbooked_ms = self._unbooked_ms, 0
        self.history.reserve.note(self.ledger.update(total, elapsed_ms), elapsed_ms)
        if self.ledger.damage >= self._trips.get("end_of_life", ONE_LIFE):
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
