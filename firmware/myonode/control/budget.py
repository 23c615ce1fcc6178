"""The life budget: the limit on one input at which B10 just reaches a service target.

It keeps the last few swings, and asks the life model what they would have cost under a limit.
That works whether the limit is enforced or only advice.
"""

from math import log

from myocore import const
from myocore.forecast import b10_damage
from myocore.miner import ONE_LIFE
from myonode.journal import Journal
from myonode.sensing.gauge import Gauge
from myonode.state.history import History

_SWINGS = const(16)
# Damage rises with up to the tenth power of the limit, so this never overshoots.
_GAIN = const(0.05)
_SLEW_PER_S = const(0.005)
_MOST_STEP = const(0.03)
_PADDING = const(0.01)
_SLACK = const(1.25)  # a limit this far above every peak is lifted


class Budget:
    unheard = False  # whether it has taken evidence since the last report

    def __init__(
        self,
        channel: dict,
        history: History,
        gauges: "tuple[Gauge, ...]",
        enforced: bool,
        journal: Journal,
        limit: "float | None",
    ) -> None:
        """`channel` is the channel's config."""
        self._config = config = channel["budget"]
        self._ledger, self._monitor = history.ledger, history.monitor
        self._journal = journal
        self._input = config["input"]
        self._gauge = gauges[self._input]
        self._enforced = enforced
        self._allowance = b10_damage(channel["model"]["scatter"]) * ONE_LIFE
        self._by_time = "operating_ms" in config
        self._target = config["operating_ms"] if self._by_time else 2 * config["cycles"]
        self._before = self._totals()
        self._spans: list[tuple[int, int, list]] = []  # damage, service, swings
        self._low: list[float] | None = None
        self._high: list[float] | None = None
        self._reachable = True
        self._capped = False
        self._set(None if limit is None else max(limit, config["least"]))

    def _totals(self) -> "tuple[int, int, int]":
        ledger = self._ledger
        service = ledger.operating_ms if self._by_time else ledger.halves - ledger.slight_halves
        return ledger.damage, service, ledger.operating_ms

    def _set(self, limit: "float | None") -> None:
        self.limit = limit
        self._level = None if limit is None else self._gauge.level_of(limit)

    def capped(self) -> bool:
        """From reaching the limit until a tenth below it, so that no valve chatters there."""
        level = self._level
        if level is not None and self._capped:
            level -= level // 10
        self._capped = level is not None and self._gauge.level >= level
        return self._capped

    def report(self) -> dict:
        return {
            "input": self._config["key"],
            "value": self.limit,
            "enforced": self._enforced,
            "reachable": self._reachable,
        }

    def update(self, evidence: "list | None") -> None:
        """Take a report's evidence, and move the limit one small step."""
        swings = self._swings(evidence[0][2]) if evidence else []
        if not swings:
            return  # the damage and the time stay with the next span that has one
        now = self._totals()
        damage, service, elapsed_ms = (a - b for a, b in zip(now, self._before))
        self._before = now
        spans = self._spans
        spans.append((damage, service, swings[-_SWINGS:]))
        while sum(len(span[2]) for span in spans[1:]) >= _SWINGS:
            spans.pop(0)
        swings = [swing for span in spans for swing in span[2]]
        damage, service = sum(span[0] for span in spans), sum(span[1] for span in spans)
        seen = sum(swing[4] for swing in swings)
        left = self._target - now[1]
        if left <= 0 or len(swings) < _SWINGS or not (damage and service and seen):
            return
        # What these swings may cost, if the rest of the service is to fit the rest of the life.
        # The horizon is padded at the present rate, or the last few cycles would jerk the limit.
        padding = _PADDING * self._target
        lasts = max(self._allowance - now[0], 0) * service / damage
        self._steer(swings, seen * (lasts + padding) / (left + padding), elapsed_ms)

    def _steer(self, swings: list, allowed: float, elapsed_ms: int) -> None:
        least = self._config["least"]
        highest = max(swing[1][self._input] for swing in swings)
        limit = max(highest, least) if self.limit is None else self.limit
        headroom = log(allowed / max(self._cost(swings, limit), 1e-30))
        if headroom > 0 and (self.limit is None or limit > _SLACK * highest):
            self._set(None)
        else:
            most = min(_SLEW_PER_S * elapsed_ms / 1000, _MOST_STEP)
            self._set(max(least, limit * (1 + max(-most, min(_GAIN * headroom, most)))))
        # The two thresholds keep a duty on the edge from raising the event over and over.
        spare = 0.95 if self._reachable else 1.1
        reachable = self.limit is None or allowed >= spare * self._cost(swings, least)
        if self._reachable and not reachable:
            self._journal.tell("budget", "the target cannot be met, even at the stated minimum")
        self._reachable = reachable

    def _swings(self, points: "list[int]") -> list:
        """Each finished rise as (low, high, low drive, overshoot, cost)."""
        first, second = self._monitor.sensors
        model, at = self._monitor.model, self._input
        gate = self._gauge.sensor.gate
        swings = []
        for i in range(0, len(points), 2):
            point = [first.value(points[i]), second.value(points[i + 1])]
            low, high = self._low, self._high
            if low and point[at] > (high[at] if high else low[at] + gate):
                self._high = point
            elif low and high and point[at] < high[at] - gate:
                floor = model.drive(low[0], low[1], 0)
                # A swing that the limit ended would have gone on under a higher one.
                cut = self._enforced and self.limit is not None and high[at] >= self.limit - gate
                overshoot = high[at] - (self.limit or 0) if cut else None
                swings.append((low, high, floor, overshoot, self._price(floor, high)))
                self._low, self._high = point, None
            elif not low or (not high and point[at] < low[at]):
                self._low = point
        return swings

    def _price(self, floor: float, peak: "list[float]") -> float:
        model = self._monitor.model
        top = model.drive(peak[0], peak[1], 0)
        return 1 / model.life(min(floor, top), max(floor, top))[0] if top != floor else 0.0

    def _cost(self, swings: list, limit: float) -> float:
        """The swings' damage under `limit`, with both inputs scaled along each swing."""
        at, total = self._input, 0.0
        for low, high, floor, overshoot, cost in swings:
            if overshoot is None and high[at] <= limit:
                total += cost
                continue
            share = max(0.0, limit + (overshoot or 0) - low[at]) / (high[at] - low[at])
            total += self._price(floor, [a + share * (b - a) for a, b in zip(low, high)])
        return total
