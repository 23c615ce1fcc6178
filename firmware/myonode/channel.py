"""One actuator with its sensors and valve: sense, act, and say how it stands."""

from myocore import const, tidy
from myocore.cautions import UNCOUNTED
from myocore.miner import ONE_LIFE
from myocore.monitor import Monitor
from myonode.clock import Clock
from myonode.control.modes import Aimed, Bench, Control
from myonode.journal import Journal
from myonode.safety.air import Deadline, LeakWatch, Relief
from myonode.safety.latch import Latch
from myonode.safety.sensors import SensorWatch
from myonode.sensing.feed import Feed
from myonode.sensing.gauge import Gauge
from myonode.sensing.screen import Screen
from myonode.state.history import History, essentials, fingerprint
from myonode.valves.cutoff import UNATTENDED_MS, Guard
from myonode.valves.valve import FILL, HOLD, VENT, Valve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from myonode.control.budget import Budget
    from myonode.control.sequence import Sequencer

_WATCH_MS = const(130)  # in step with no usual duty


class Channel:
    history: History
    monitor: Monitor
    feed: Feed
    # What most channels lack is here, where it takes none of a board's memory.
    sequencer: "Sequencer | None" = None
    budget: "Budget | None" = None
    _sent: "dict | None" = None  # a curve from the host, in place of the config's
    _unwatched_ms = 0
    _following: "Any" = None
    check: "Any" = None

    def __init__(
        self,
        config: dict,
        saved: dict,
        screen: Screen,
        valve: "Valve | None",
        guard: Guard,
        clock: Clock,
        sequencer: "Sequencer | None",
    ) -> None:
        self.config = essentials(config)
        self.name = config["name"]
        self.screen = screen
        self.valve = valve
        self._guard = guard
        if self.setting("control", "mode") == "sequence":
            self.sequencer = sequencer
        self.journal = Journal(clock)
        self.latch = Latch(self.setting("trips", "actions", {}), saved.get("trips"), self.journal)
        self.running = False
        self.stopped = saved.get("stopped", False)  # on purpose, so autostart does not apply
        self.seq = self.unreported_ms = self._unbooked_ms = 0
        if "sent" in saved and saved["sent"]["over"] == fingerprint(config["model"]):
            self.take_curve(saved["sent"])
        self.fit(saved)
        self.halt()

    def setting(self, table: str, key: str, default: "Any" = None) -> "Any":
        return self.config[table].get(key, default) if table in self.config else default

    def take_curve(self, sent: dict) -> None:
        """Before `fit`. It holds until the config's own model changes."""
        sent["over"] = self._sent["over"] if self._sent else fingerprint(self.config["model"])
        self._sent = sent
        for table in ("model", "limits"):  # copies: channels and queued reports share these
            self.config[table] = dict(self.config.get(table, ()))
            self.config[table].update(sent[table])

    def fit(self, saved: dict) -> None:
        """Build what rests on the history or the zeros: at start-up, and after a change."""
        config, screen, latch = self.config, self.screen, self.latch
        if hasattr(self, "history"):  # so that the new parts take their place in the heap
            del self.history, self.monitor, self.feed
        tidy()
        self.history = history = History(config, saved, screen.stride)
        tidy()
        self.monitor, self.ledger = history.monitor, history.ledger
        (first, second), (column_a, column_b) = self.monitor.sensors, config["columns"]
        self.gauges = gauges = Gauge(first, screen, column_a), Gauge(second, screen, column_b)
        self.feed = Feed(screen, self.monitor, history.cautions, gauges, history.health)
        self.control = self._mode(config.get("control", {}))
        trips = config.get("trips", {})
        self.sensors = SensorWatch(trips, gauges, latch)

        pressure = gauges[1] if "overpressure_bar" in trips else None
        if pressure:
            most = pressure.sensor.counts(trips["overpressure_bar"])
            self._guard.limit(screen.raw(pressure.column, most), pressure.sign > 0)
        self._deadline = self._leak = self._relief = None
        if self.control.drives:
            self._deadline = Deadline(trips, pressure, latch, self.ledger)
        if pressure and self.valve and self.valve.holds:
            self._leak, self._relief = LeakWatch(trips, pressure, latch), Relief(trips, pressure)
        if "command" in config:
            from myonode.safety import following

            self._following = following.Following(
                config["command"], screen, gauges[1], latch, self.journal
            )
        if "check" in config:
            from myonode.control.check import Check

            self.check = Check(config["check"], gauges, self.journal, self._mark_check)
            if history.health:
                history.health.check(False)
        if "budget" in config:
            from myonode.control import budget

            limit = self.budget.limit if self.budget else saved.get("limit")
            self.budget = budget.Budget(
                config, history, gauges, self.control.drives, self.journal, limit
            )

    def _mode(self, config: dict) -> Control:
        mode, gauge = config.get("mode"), self.gauges[config.get("input", 0)]
        holds = bool(self.valve and self.valve.holds)
        if mode == "bench":
            return Bench(config, gauge, self.ledger)
        if mode == "setpoint":
            from myonode.control.setpoint import Setpoint

            return Setpoint(config, gauge, holds)
        if self.sequencer:
            from myonode.control.sequence import Follower

            return Follower(config, gauge, self.sequencer, self.name, holds)
        return Control()

    def step(self, elapsed_ms: int, fresh: int) -> bool:
        """Read the gauges, check the trips and move the valve. True if that has stopped it.

        `fresh` readings have been settled since the last pass. It allocates nothing unless
        something happens.
        """
        self.unreported_ms += elapsed_ms
        self._unbooked_ms += elapsed_ms
        sensors, feed, latch, valve = self.sensors, self.feed, self.latch, self.valve
        sensors.step(elapsed_ms, fresh > 0)
        if sensors.faulty:
            self.count(feed.waiting)
            feed.skip(fresh)
            self.history.cautions.flags |= UNCOUNTED
        else:
            feed.waiting += fresh
            if valve is not None and feed.at_a_record():
                self.count(feed.waiting)
        if self._following:
            self._following.step(elapsed_ms, fresh, not sensors.faulty)
        if self._guard.tripped() and latch.armed("overpressure"):
            latch.trip("overpressure", "above %g bar" % self.setting("trips", "overpressure_bar"))
        if self.monitor.model.watches and not sensors.blind:
            self._watch_drift(elapsed_ms)
        return valve is not None and self._drive(valve, elapsed_ms)

    def _drive(self, valve: Valve, elapsed_ms: int) -> bool:
        control, running, blind = self.control, self.running, self.sensors.blind
        if self.check and self.check.takes_valve(elapsed_ms, control if running else None, blind):
            control, running = self.check, True
        position, steering = valve.safe, running and control.drives
        if running:
            position = control.step(elapsed_ms, self.budget.capped() if self.budget else False)
        if self._deadline is not None:
            # A valve that waited longer for this pass was shut meanwhile.
            driven = valve.position if steering and not blind else None
            self._deadline.step(min(elapsed_ms, UNATTENDED_MS), driven, control.goal)
            if self._leak is not None:
                self._leak.step(elapsed_ms, driven)
        if running and (self.latch.position or control.finished):
            if control.finished:
                self.journal.tell("finished", "stopped by itself, as configured")
            return True
        if steering and blind and position == FILL:
            position = HOLD  # whatever the trip's action, never fill on a doubtful reading
        position = self.latch.position or position
        # One valve vents when it shuts, so only a fill that has a target to mind is worth that.
        minded = steering and (control.aims or valve.holds)
        relief = self._relief
        if relief is not None and relief.needed(position == HOLD, self.gauges[1].level):
            position, minded = VENT, True
        valve.move(position, minded)
        return False

    def count(self, readings: int) -> bool:
        """Count some of the readings that are waiting. True if their evidence wants a report."""
        monitor = self.monitor
        self.feed.count(readings)
        if monitor.overloaded():
            self.latch.trip("overload", "beyond the load that the actuator survives once")
        return monitor.crowded()

    def _mark_check(self, checking: bool) -> None:
        self.count(self.feed.waiting)
        if self.history.health:
            self.history.health.check(checking)
        if checking:
            self._rearm()

    def _watch_drift(self, elapsed_ms: int) -> None:
        self._unwatched_ms += elapsed_ms
        if self._unwatched_ms >= _WATCH_MS:
            self._unwatched_ms = 0
            drift = self.monitor.model.watch(self.gauges[0].value(), self.gauges[1].value())
            if drift:
                self.journal.tell("drift", drift, lasting=True)

    def start(self) -> None:
        self.keep_stopped(False)
        self.control.restart()
        if self.state() != "running":  # or it would give a check stroke's fill more time
            self._rearm()
        self.running = True

    def _rearm(self) -> None:
        self.feed.forget_records()
        for watch in (self._deadline, self._leak):
            if watch:
                watch.restart()

    def keep_stopped(self, stopped: bool) -> None:
        """Without autostart, this is not worth a flash write."""
        if stopped != self.stopped and self.setting("control", "autostart"):
            self.stopped = stopped
            self.journal.unsaved = True

    def halt(self) -> None:
        """Stop, with the valve where a latched trip wants it, or else in its safe state."""
        self.running = False
        if self.check:
            self.check.cancel()
        if self.valve:
            self._drive(self.valve, 0)

    def book(self, close_span: bool = False) -> "list | None":
        """Bring the totals up to date. With `close_span`, return the evidence for them."""
        elapsed_ms, self._unbooked_ms = self._unbooked_ms, 0
        evidence = self.history.book(elapsed_ms, close_span)
        for gauge in self.gauges:
            self.history.cautions.glitches += gauge.new_glitches()
        if self.ledger.damage >= self.setting("trips", "end_of_life", ONE_LIFE):
            self.latch.trip("end_of_life", "the damage has reached its limit")
        news = self.history.health.news() if self.history.health else 0
        self.journal.unsaved |= news > 0
        if news > 1:
            self.latch.trip("degrading", "it has moved away from its own baseline")
        if close_span and self.budget:
            self.budget.update(evidence)
        return evidence

    def put_off_report(self) -> None:
        """A life budget steers by the evidence. Once that piles up, it takes it unreported."""
        if self.budget and (self.budget.unheard or self.monitor.crowded()):
            self.budget.unheard = True
            self.book(close_span=True)
            self.seq += 1  # a gap, so that no host expects the next report to join the last

    def state(self) -> str:
        if self.valve and self.latch.position:
            return "held" if self.latch.position == HOLD else "vented"
        if self.valve and not (self.running or (self.check and self.check.busy())):
            return "stopped"
        return "running" if self.control.drives else "monitoring"

    def report(self) -> dict:
        """This channel's part of a report. The books add the device's."""
        evidence = self.book(close_span=True)
        self.seq += 1
        self.unreported_ms = 0
        report = self.history.report(self.config["model"]["scatter"])
        report["channel"] = self.name
        report["seq"] = self.seq
        report["state"] = self.state()
        report["trips"] = self.latch.tripped
        report["readings"] = [self.gauges[0].counts, self.gauges[1].counts]
        report["model"] = self.config["model"]
        report["evidence"] = evidence
        if self._following and self._following.uncommanded:
            report["cautions"].append("uncommanded")
        if "rupture" in self.latch.tripped:
            report["forecast"] = None
        if isinstance(self.control, Aimed):
            control = self.config["control"]
            report["setpoint"] = {
                "input": control["input"],
                "value": self.control.value,
                "least": control.get("rest", 0),
                "most": control["most"],
            }
        if self.budget:
            report["limit"] = self.budget.report()
            self.budget.unheard = False
        if self.journal.events:
            report["events"] = self.journal.take()
        return report

    def save(self, reserve: int) -> dict:
        saved = self.history.save()
        saved["name"] = self.name
        saved["reserve"] = reserve
        saved["trips"] = self.latch.tripped
        saved["stopped"] = self.stopped
        if self._sent:
            saved["sent"] = self._sent
        if self.budget:
            saved["limit"] = self.budget.limit
        return saved
