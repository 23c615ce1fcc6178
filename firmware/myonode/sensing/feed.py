"""Takes a channel's screened frames to its counter and its cautions.

Counting runs behind control, in blocks, since a call costs as much as dozens of frames. Mains hum
that gets past a gate makes a hundred reversals a second, and a few such channels would take all of
a board's time. So the gate is then widened for a while, and the channel is marked noisy.
"""

from array import array

from myocore import const
from myocore.cautions import PROBE_LOOKS, Cautions, look_frames, probe_frames
from myocore.monitor import Monitor
from myonode.sensing.gauge import Gauge
from myonode.sensing.screen import Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myocore.health import Health

_WIDE_S = const(60)


def _roughness(frames: array, i: int, apart: int) -> int:
    """What `Cautions.probe` takes. An index below 0 is at the end of the ring."""
    a, b, c = frames[i], frames[i - apart], frames[i - 2 * apart]
    d, e, f = frames[i - 3 * apart], frames[i - 4 * apart], frames[i - 5 * apart]
    return abs(a + e - 4 * (b + d) + 6 * c) + abs(b + f - 4 * (c + e) + 6 * d)


class Feed:
    _wide_s = 0

    def __init__(
        self,
        screen: Screen,
        monitor: Monitor,
        cautions: Cautions,
        gauges: "tuple[Gauge, ...]",
        health: "Health | None" = None,
    ) -> None:
        rate_hz = screen.rate_hz
        self._frames = screen.frames
        self._monitor = monitor
        self._cautions = cautions
        self._gauges = gauges
        self._health = health
        self._look_ms = round(1000 * look_frames(rate_hz) / rate_hz)
        self._at = screen.settled
        self.waiting = 0  # readings that are settled, and not counted yet
        self._look = look_frames(rate_hz) * screen.stride
        self._apart = probe_frames(rate_hz, cautions.limits) * screen.stride
        self._looks_per_s = max(1, round(rate_hz / look_frames(rate_hz)))
        self._look_in = self._looks = self._turns = 0
        self._live = not screen.timed  # a recording can wait, and is counted exactly
        self.forget_records()

    def forget_records(self) -> None:
        self._most_a = self._most_b = 0

    def at_a_record(self) -> bool:
        """Whether an input is further out than ever, which may be an overload and cannot wait."""
        a, b = abs(self._gauges[0].level), abs(self._gauges[1].level)
        if a <= self._most_a and b <= self._most_b:
            return False
        self._most_a, self._most_b = max(a, self._most_a), max(b, self._most_b)
        return True

    def skip(self, readings: int) -> None:
        """Leave out the next readings. Only when none is waiting."""
        self._at = (self._at + readings) % len(self._frames)

    def count(self, readings: int) -> None:
        """Count so many of those that are waiting."""
        frames, start = self._frames, self._at
        stop, size = start + readings, len(frames)
        self.waiting -= readings
        self._at = stop % size
        if stop > size:
            self._take(start, size)
            start, stop = 0, stop - size
        self._take(start, stop)

    def _take(self, start: int, stop: int) -> None:
        frames, cautions, health = self._frames, self._cautions, self._health
        turns = self._monitor.feed(frames, start, stop)
        if turns:
            self._mind_pace(turns)
        a, b = self._gauges
        i, looks = start + self._look_in, self._looks
        while i < stop:
            at_a, at_b = i + a.column, i + b.column
            level_a, level_b = (frames[at_a] - a.zero) * a.sign, (frames[at_b] - b.zero) * b.sign
            cautions.look(level_a, level_b)
            if health is not None:
                health.look(level_a, level_b, self._look_ms)
            looks += 1
            if not looks % PROBE_LOOKS and self._apart:
                cautions.probe(0, _roughness(frames, at_a, self._apart))
                cautions.probe(1, _roughness(frames, at_b, self._apart))
            if not looks % self._looks_per_s:
                looks %= PROBE_LOOKS * self._looks_per_s
                self._end_second()
            i += self._look
        self._look_in, self._looks = i - stop, looks

    def _end_second(self) -> None:
        self._turns = 0
        if self._wide_s:
            self._wide_s -= 1
            if not self._wide_s:
                self._monitor.tracks[0].narrow()

    def _mind_pace(self, turns: int) -> None:
        tracks = self._monitor.tracks
        self._turns += turns
        if self._cautions.pace(self._turns // len(tracks)) and self._live:
            tracks[0].widen()
            self._turns, self._wide_s = 0, _WIDE_S
