"""Watches an actuator's readings for duty that its model does not cover, and for poor sensors.

No life rests on this, so the board and the offline model share it, and name the same cautions.
It takes levels: whole steps above zero, which a board compares without allocating.

`limits` comes from the host, in the inputs' units. A key that is absent turns its check off.

    swing       for each input, the least movement that is work, or None
    drive, bar  the highest peak and the highest pressure that the tests cover
    blocked     [bar, motion]: a swing of that much pressure moves at least that much for each bar
    slack       how far past rest a muscle may be stretched
    turns       the most reversals that it can make in a second
    estimated   the stroke is not measured
"""

from myocore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

CODES = (
    "pressure_untested",
    "peak_untested",
    "blocked",
    "stretched",
    "reversed",
    "stroke_estimated",
    "glitches",
    "noisy",
    "imprecise",
    "zero_offset",
    "uncounted",
    "degrading",
)
PRESSURE = const(1)
PEAK = const(2)
_BLOCKED = const(4)
_STRETCHED = const(8)
REVERSED = const(16)
_ESTIMATED = const(32)
_GLITCHES = const(64)
_NOISY = const(128)
_IMPRECISE = const(256)
_ZERO_OFFSET = const(512)
UNCOUNTED = const(1024)
DEGRADING = const(2048)

LOOK_MS = const(70)  # in step with no usual duty
PROBE_LOOKS = const(3)  # from one probe of the noise to the next
_NEVER = const(0x3FFFFFFF)
_STILL_LOOKS = const(3)
_MATTERS = const(0.01)  # a change of the life by this share is worth a caution

# What it has seen of the swings so far.
_PRESSED = const(1)
_MOVED = const(2)
_BACKWARD = const(4)  # of the latest alone


def names(flags: int) -> "list[str]":
    return [CODES[bit] for bit in range(len(CODES)) if flags >> bit & 1]


def look_frames(rate_hz: float) -> int:
    """Every how many frames to `look`."""
    return max(1, int(rate_hz * LOOK_MS / 1000))


def probe_frames(rate_hz: float, limits: dict) -> int:
    """The frames between the readings of a `probe`; 0 if they are too far apart to show noise.

    5 ms makes mains hum stand out. What can vibrate as fast as hum gets neighbouring readings.
    """
    if "turns" in limits:
        return max(1, round(rate_hz / 200)) if rate_hz >= 95 else 0
    return 1 if rate_hz >= 475 else 0


class Cautions:
    """Cuts the duty into swings, and judges each by the box that its readings fill.

    A swing follows the pressure, or the motion for as long as the pressure stands still.
    """

    _lead = 0  # the input whose zero matters

    def __init__(
        self, limits: dict, steps: "Sequence[float]", needed: "Sequence[bool]", saved: "Any" = None
    ) -> None:
        """`steps` is the size of one level of each input; 0 for one that has no sensor."""
        self.limits = limits
        self._steps = steps
        if not needed[0]:
            self._lead = 1
        swing = limits.get("swing", (None, None))
        self._swing_a, self._swing_b = self._level(0, swing[0]), self._level(1, swing[1])
        self._most_b = self._level(1, limits.get("bar"))
        self._slack = self._level(0, limits.get("slack"))
        self._blocked_b = self._level(1, limits["blocked"][0] if "blocked" in limits else None)
        counts: Sequence[int] = saved or (0,) * 6
        self.flags, self.glitches, self._swings, self._uncovered = counts[:4]
        self._working, self._untested = counts[4:]
        self._noise = [0, 0]  # the running median of each input's probes
        self._seen = self._still = self._still_at = self._rest = self._doubts = 0
        self._resting = _NEVER
        self._from_a = _NEVER  # until the first look
        self._a = self._b = self._low_a = self._low_b = self._high_a = self._high_b = 0
        self._up_a = self._up_b = False

    def _level(self, index: int, value: "float | None") -> int:
        step = self._steps[index]
        return min(int(value / step), _NEVER) if step and value is not None else _NEVER

    def look(self, a: int, b: int) -> None:
        """Take both levels, every LOOK_MS."""
        if self._from_a == _NEVER:
            self._from_a = self._low_a = self._high_a = a
            self._low_b = self._high_b = b
        elif self._high_b - self._low_b > self._swing_b:
            if (self._high_b - b if self._up_b else b - self._low_b) > self._swing_b:
                self._close()
        elif (self._high_a - a if self._up_a else a - self._low_a) > self._swing_a:
            self._close()
        self._a, self._b = a, b
        if a > self._high_a:
            self._high_a, self._up_a = a, True
        elif a < self._low_a:
            self._low_a, self._up_a = a, False
        if b > self._high_b:
            self._high_b, self._up_b = b, True
        elif b < self._low_b:
            self._low_b, self._up_b = b, False

        index = self._lead
        level = b if index else a
        if abs(level - self._still_at) > self._noise[index] >> 1:
            self._still_at, self._still = level, 0
        elif self._still < _STILL_LOOKS:
            self._still += 1
        elif abs(level) < abs(self._resting) and self._at_rest(index, level):
            self._resting = level

    def _at_rest(self, index: int, level: int) -> bool:
        """Whether an input that stands still ought to read zero."""
        swing = self._swing_b if index else self._swing_a
        vented = self._seen & _PRESSED and abs(self._b) < self._swing_b // 4
        return swing != _NEVER and bool(vented or abs(level) < swing // 2)

    def _close(self) -> None:
        seen, flags = self._seen & ~_BACKWARD, self._judge()
        if self._high_b - self._low_b > self._swing_b:
            seen |= _PRESSED
        if self._high_a > self._swing_a:
            seen |= _MOVED
        if flags & REVERSED:
            seen |= _BACKWARD
        # One swing against the pressure may be a load's doing. There and back, it is the sensor.
        if not self._seen & _BACKWARD:
            flags &= ~REVERSED
        self._seen = seen
        self.flags |= flags
        self._swings += 1
        self._uncovered += bool(flags)
        if self._resting != _NEVER:
            self._rest, self._resting = self._resting, _NEVER
        self._from_a = self._low_a = self._high_a = self._a
        self._low_b = self._high_b = self._b

    def _judge(self) -> int:
        """The flags of the swing so far. It ends with the latest look, when motion lags least."""
        flags = PRESSURE if self._high_b > self._most_b else 0
        span_b = self._high_b - self._low_b
        if span_b > self._swing_b and self._low_b < self._swing_b:
            travel = self._a - self._from_a
            if (-travel if self._up_b else travel) > self._swing_a:
                return flags | REVERSED
        if span_b >= self._blocked_b:
            motion = (self._high_a - self._low_a) * self._steps[0]
            if motion < self.limits["blocked"][1] * min(span_b, self._most_b) * self._steps[1]:
                flags |= _BLOCKED
        return flags | _STRETCHED if self._low_a < -self._slack else flags

    def probe(self, index: int, roughness: int) -> None:
        """Take the sizes of the two fourth differences of six readings, added up.

        Motion all but cancels in each, and hum of any phase shows in one or the other.
        """
        median = self._noise[index]
        step = (median >> 3) + 8
        self._noise[index] = median + step if roughness > median else max(median - step, 0)

    def pace(self, turns: int) -> bool:
        """Take a number of reversals within one second. True if no actuator makes so many."""
        if turns <= self.limits.get("turns", _NEVER):
            return False
        self.flags |= _NOISY
        return True

    def verdict(self, working: int, untested: int) -> "tuple[int, float]":
        """The flags, and the share of the duty that the model does not cover.

        The counter has seen `working` half cycles, of which `untested` reach beyond the tests.
        """
        flags, swings, uncovered = self.flags, self._swings, self._uncovered
        if self._from_a != _NEVER:
            unfinished = self._judge()
            if swings:  # a swing that has only begun may yet move, and the right way
                unfinished &= ~_BLOCKED if self._seen & _BACKWARD else ~(_BLOCKED | REVERSED)
            flags |= unfinished
            swings += 1
            uncovered += bool(unfinished)
        if flags & _STRETCHED and not (self._seen & ~_BACKWARD or self._high_a > self._swing_a):
            flags |= REVERSED  # with no pressure to compare, it only ever moves the wrong way
        if self.limits.get("estimated"):
            flags |= _ESTIMATED
        if self.glitches:
            flags |= _GLITCHES
        share = (self._untested + untested) / (self._working + working or 1)
        return flags, max(share, uncovered / (swings or 1))

    def doubts(self, model: "Any", track: int, ends: "list[float]") -> int:
        """Whether noise, or a zero that is off, changes the life of the cycle between `ends`.

        Those are a, b, a, b, in their units; none if there has been no cycle.
        """
        if not ends:
            return 0
        quiet, zeroed = list(ends), list(ends)
        rest = self._rest if self._resting == _NEVER else self._resting
        for at in range(4):
            index = at & 1
            # White noise and hum both peak at about a fifth of the median of the probes.
            noise = 0.2 * self._noise[index] * self._steps[index]
            inwards = ends[at ^ 2] - ends[at]
            if min(abs(ends[at]), abs(inwards)) > 2 * noise:
                quiet[at] += noise if inwards > 0 else -noise
            if index == self._lead and abs(ends[at]) > abs(ends[at ^ 2]):
                zeroed[at] -= rest * self._steps[index]
        life, flags = _life(model, track, ends), 0
        for flag, changed in ((_IMPRECISE, quiet), (_ZERO_OFFSET, zeroed)):
            matters = _MATTERS / 2 if self._doubts & flag else _MATTERS  # so it does not flicker
            if changed != ends and abs(_life(model, track, changed) - life) > matters * life:
                flags |= flag
        self._doubts = flags
        return flags

    def save(self, working: int, untested: int) -> "list[int]":
        working, untested = self._working + working, self._untested + untested
        return [self.flags, self.glitches, self._swings, self._uncovered, working, untested]


def _life(model: "Any", track: int, ends: "Sequence[float]") -> float:
    start, end = model.drive(ends[0], ends[1], track), model.drive(ends[2], ends[3], track)
    return min(model.life(min(start, end), max(start, end))[0], 1e30) if start != end else 1e30
