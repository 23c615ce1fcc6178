"""Watches a muscle change: its leak while held, time to fill, stroke at a pressure, and rest.

One mechanism serves all four. The duty yields points, each with the pressure that it was taken at.
Points are averaged in batches, and the batches smoothed into a level. Wear moves that a little
from batch to batch, while another load or setpoint moves it at once. So a step, which is two stray
batches in a row, moves the baseline with it, and only what has crept counts:

    stroke    ____----````|                  the score is the distance from the baseline,
    baseline  ------------|    ____----````  as a share of the indicator's limit
                     load |___---------------

A leak owes nothing to the load, so its steps count too. Everything is a whole number in one array,
and levels are those of cautions.py. The host compiles these same functions for `analyze`.
"""

from array import array

from myocore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_LEAK = const(0)  # millionths of the pressure a second
_FILL = const(1)  # ms, from a third of _HIGH to _HIGH
_STROKE = const(2)  # levels, from the foot of the stroke to where the pressure passes _HIGH
_REST = const(3)  # levels

_LEARNING = const(1)  # before it comes 0: not measured
_STEADY = const(2)  # from here on there is a baseline
_UNJUDGED = const(3)
_DEGRADING = const(4)

# Slots of the array. The first are saved.
_AGE = const(0)  # in strokes; a batch of held time counts as one
_FOOT = const(1)  # the pressure that comparable strokes start from
_HIGH = const(2)  # and how far above it they are measured
_VERDICT = const(3)  # four of each from here, one for each indicator
_BASE = const(7)
_SCORE = const(11)  # 256 at the limit
_AT = const(15)  # the pressure of the points that are compared
_SAVED = const(19)
_FLOOR = const(19)  # the limit is this much, and a share of the baseline; 0 turns it off
_SHARE = const(23)  # in 256ths
_LEVEL = const(27)  # the means of the latest batches, smoothed
_SEEN = const(31)  # the age at the latest point
_COUNT = const(35)  # this batch: its points, and the sums of their values, pressures and steps
_TOTAL = const(39)
_PRESSURES = const(43)
_SPREAD = const(47)
_POINT = const(51)
_JITTER = const(55)  # how far a batch's mean usually lies from the level
_STRAY = const(59)  # 1 if the last one lay much further; a second such is a step
_ALIKE = const(63)  # batches since a step
_PACE = const(67)  # what the score has gained in about 16 batches
_LAST = const(71)  # the mean of the last batch that did not stray
_RUN_IN = const(75)  # one of each from here
_SWING = const(76)  # the least pressure that is work
_TARED = const(77)
_BATCH = const(78)  # the least points; 0 while points are not wanted
_NEWS = const(79)
_A = const(80)  # the look before
_B = const(81)
_LOW_A = const(82)  # this stroke
_LOW_B = const(83)
_PEAK = const(84)  # above _LOW_B; 0 until it has risen by a swing
_FILL_MS = const(85)
_TRAVEL = const(86)  # _NEVER until the pressure has passed _HIGH
_UNLIKE = const(87)  # by how many the strokes that could not be compared lead the others
_SUM = const(88)  # this window of a hold
_LOOKS = const(89)
_WINDOW_MS = const(90)
_MEAN = const(91)  # of the window before, in 16ths of a level
_LOSS = const(92)  # in that window
_HELD_MS = const(93)
_HELD_AT = const(94)
_SLOTS = const(95)

_NEVER = const(0x1FFFFFFF)
_DUTY_BATCH = const(16)
_CHECK_BATCH = const(4)
_SMOOTHED = const(4)  # batches
_MOST_POINTS = const(256)  # so that the sums fit 31 bits
_LONGEST_MS = const(1_000_000)  # likewise
_STALE = const(256)  # strokes without a point
_WHOLE_WINDOW_MS = const(700)  # ten looks, over which hum of 50 and of 60 Hz cancels
_SETTLE_MS = const(2800)  # air that was just let in is still cooling
_RAMP = const(30_000)  # a baseline that loses more is a controller's slow ramp, and no leak


def look(s: array, a: int, b: int, ms: int) -> None:
    """Take both levels, `ms` after the last look; 0 if that is not known."""
    peak = s[_PEAK]
    fall = s[_LOW_B] + peak - b
    if peak and fall > peak >> 2 and fall > s[_SWING]:
        _end_stroke(s)
        peak = 0
    if not peak:
        if a < s[_LOW_A]:
            s[_LOW_A] = a
        if b < s[_LOW_B]:
            s[_LOW_B] = b
    rise = b - s[_LOW_B]
    if rise > peak and rise > s[_SWING]:
        if not peak:
            s[_HELD_MS] = 0  # fast cycling, too, has a steady mean
        s[_PEAK] = rise
    if s[_TRAVEL] == _NEVER and rise > s[_HIGH] // 3:
        _time_fill(s, a, rise, b - s[_B], ms)
    s[_A], s[_B] = a, b
    if ms:
        s[_SUM] += b
        s[_LOOKS] += 1
        s[_WINDOW_MS] += ms
        if s[_WINDOW_MS] >= _WHOLE_WINDOW_MS:
            _end_window(s)


def _time_fill(s: array, a: int, rise: int, climb: int, ms: int) -> None:
    """Both ends fall between looks, and are found on the straight line that joins them."""
    into = rise - s[_HIGH] // 3
    s[_FILL_MS] = min(s[_FILL_MS] + ms, _LONGEST_MS) if into > climb else ms * into // climb
    if rise >= s[_HIGH]:
        past = (rise - s[_HIGH] << 8) // climb  # in 256ths of this look
        s[_FILL_MS] -= ms * past >> 8
        s[_TRAVEL] = a - ((a - s[_A]) * past >> 8) - s[_LOW_A]


def _end_stroke(s: array) -> None:
    """Pressures are taken from the stroke's own foot, so a zero that drifts changes nothing."""
    low, peak, high = s[_LOW_B], s[_PEAK], s[_HIGH]
    if s[_TRAVEL] != _NEVER and peak < 3 * high and abs(low - s[_FOOT]) < high >> 3:
        s[_UNLIKE] = max(s[_UNLIKE] - 1, 0)
        if s[_FILL_MS] > 0:
            _gather(s, _FILL, s[_FILL_MS], low + peak)
        _gather(s, _STROKE, s[_TRAVEL], s[_FOOT] + high)
        if low < s[_SWING]:
            _gather(s, _REST, s[_LOW_A] + s[_TARED], high)
    elif s[_BATCH]:
        s[_UNLIKE] += 1
        if s[_UNLIKE] > s[_BATCH] or not high:  # the duty has left those pressures
            s[_FOOT], s[_HIGH], s[_UNLIKE] = low, peak - (peak >> 3), 0
    s[_PEAK] = 0
    s[_LOW_A] = s[_LOW_B] = s[_TRAVEL] = _NEVER
    _grow_older(s)


def _end_window(s: array) -> None:
    """A window's loss counts once the next has held too, so no vent or refill begins within it."""
    mean, ms = (s[_SUM] << 4) // s[_LOOKS], s[_WINDOW_MS]
    fall, s[_MEAN] = s[_MEAN] - mean, mean
    s[_SUM] = s[_LOOKS] = s[_WINDOW_MS] = 0
    if mean >> 4 <= s[_SWING] or not -(mean >> 7) < fall < mean >> 4:
        s[_HELD_MS] = 0
        return
    if not s[_HELD_MS]:
        s[_HELD_AT] = mean >> 4
    elif s[_HELD_MS] >= _SETTLE_MS:
        _gather(s, _LEAK, s[_LOSS], s[_HELD_AT])
    s[_HELD_MS] = min(s[_HELD_MS] + ms, _SETTLE_MS)
    s[_LOSS] = fall * 15_625 // (mean >> 6) * 1000 // ms  # fits 31 bits: fall is below 2**16


def _grow_older(s: array) -> None:
    s[_AGE] += 1
    if s[_AGE] == s[_RUN_IN]:
        for i in range(4):
            s[_COUNT + i] = 0


def _limit(s: array, i: int, base: int) -> int:
    return s[_FLOOR + i] + (abs(base) * s[_SHARE + i] >> 8)


def _value(s: array, i: int) -> int:
    return s[_BASE + i] + _limit(s, i, s[_BASE + i]) * s[_SCORE + i] // 256


def _gather(s: array, i: int, point: int, pressure: int) -> None:
    if not (s[_BATCH] and s[_FLOOR + i]):
        return
    count = s[_COUNT + i] + 1
    if count == 1:
        s[_TOTAL + i] = s[_PRESSURES + i] = s[_SPREAD + i] = 0
    else:
        s[_SPREAD + i] += abs(point - s[_POINT + i])
    s[_TOTAL + i] += point
    s[_PRESSURES + i] += pressure
    s[_POINT + i], s[_SEEN + i], s[_COUNT + i] = point, s[_AGE], count % _MOST_POINTS
    mean, pressure = s[_TOTAL + i] // count, s[_PRESSURES + i] // count
    whole = not count % (s[_BATCH] if i else 4 * s[_BATCH])
    if s[_AGE] < s[_RUN_IN] and s[_VERDICT + i] < _STEADY:
        s[_VERDICT + i], s[_AT + i] = _LEARNING, pressure
        s[_BASE + i] = s[_LEVEL + i] = s[_LAST + i] = mean
    elif whole:
        root = 1
        while root * root < count:
            root += 1
        error = s[_SPREAD + i] // (count * root)  # about the standard error of the mean
        if 3 * error <= _limit(s, i, max(abs(mean), abs(s[_BASE + i]))):
            s[_COUNT + i] = 0
            _judge(s, i, mean, pressure)
        elif count == _MOST_POINTS:
            _doubt(s, i)
    if whole and i == _LEAK:
        _grow_older(s)


def _doubt(s: array, i: int) -> None:
    if s[_VERDICT + i] != _DEGRADING:
        s[_VERDICT + i] = _UNJUDGED if s[_VERDICT + i] >= _STEADY else 0


def _judge(s: array, i: int, mean: int, pressure: int) -> None:
    """Take a batch's mean."""
    jump, far = mean - s[_LEVEL + i], _limit(s, i, s[_BASE + i]) // 4 + s[_JITTER + i]
    s[_JITTER + i] += (min(abs(jump), far) - s[_JITTER + i] + 4) >> 3
    # A regulator's time to fill goes steeply with its setpoint.
    unlike = abs(pressure - s[_AT + i]) > pressure >> (5 if i == _FILL else 3)
    # The level trails a quick creep, and the last batch does not.
    stray = unlike or (i != _LEAK and min(abs(jump), abs(mean - s[_LAST + i])) > far)
    gain = (s[_PACE + i] + 8) >> 4
    s[_PACE + i] -= gain
    blind = i != _LEAK and (stray or s[_ALIKE + i] < _SMOOTHED - 1)
    if blind:  # a step hides the creep for a while, so that is taken to keep its pace
        s[_SCORE + i] += gain
    if stray:
        _doubt(s, i)
        s[_STRAY + i] = i != _LEAK and not s[_STRAY + i]
        if not s[_STRAY + i]:  # the first of the two may hold both sides of the step
            s[_LEVEL + i], s[_AT + i], s[_ALIKE + i] = mean, pressure, 1
            s[_LAST + i] = mean
            if unlike and i == _FILL:
                s[_SCORE + i] //= 2  # or a setpoint that falls slowly would add up
            _anchor(s, i)
    elif i == _LEAK and s[_VERDICT + i] < _STEADY and mean > _RAMP:
        _doubt(s, i)
    else:
        alike = s[_ALIKE + i] = min(s[_ALIKE + i] + 1, _SMOOTHED)
        s[_LEVEL + i] += jump if i == _LEAK else (jump + alike // 2) // alike
        s[_STRAY + i], s[_LAST + i] = 0, mean
        first = s[_VERDICT + i] < _STEADY
        s[_NEWS] |= first
        if first or blind:
            _anchor(s, i)
        _compare(s, i)


def _anchor(s: array, i: int) -> None:
    """Move the baseline to where the level gives the score that it had."""
    level, score = s[_LEVEL + i], s[_SCORE + i]
    grown = max(256 + (s[_SHARE + i] * score >> 8), 64)  # the limit is the baseline's
    s[_BASE + i] = level - _limit(s, i, level) * score // grown


def _compare(s: array, i: int) -> None:
    verdict, before = s[_VERDICT + i], s[_SCORE + i]
    score = s[_SCORE + i] = (s[_LEVEL + i] - s[_BASE + i] << 8) // _limit(s, i, s[_BASE + i])
    s[_PACE + i] += score - before
    lasting = min(score, before) if i < _STROKE else abs(score)
    if lasting < (192 if verdict == _DEGRADING else 256):  # so it does not flicker
        s[_VERDICT + i] = _STEADY
    elif verdict != _DEGRADING:
        s[_VERDICT + i] = _DEGRADING
        s[_NEWS] |= 2


class Health:
    """The indicators of one muscle.

    Any stroke counts, until `check` is first called. From then on only check strokes do, whatever
    the duty between them, and fewer make a batch. So for a muscle that has check strokes, call
    `check(False)` whenever this is built, `check(True)` before a stroke is vented to its start, and
    `check(False)` once it has been vented again. Count the readings that are waiting before each
    call, since looks run behind the valve. The leak needs a hold of 5 s, and does better with 8 s.
    """

    def __init__(
        self, settings: "Sequence[int]", steps: "Sequence[float]", tared: int, saved: "list | None"
    ) -> None:
        """`settings` are the strokes of run-in, the swing in mbar, four floors and four shares.

        A floor is in the report's units. `steps` is the size of a level of each input, and `tared`
        the levels that tares have taken off the first: they neither hide nor feign a change.
        """
        self.state = s = array("i", bytes(4 * _SLOTS))
        self._steps = steps
        for at, value in enumerate(saved or ()):
            s[at] = value
        s[_RUN_IN], s[_SWING] = settings[0], min(int(settings[1] / 1000 / steps[1]), _NEVER) + 4
        s[_TARED], s[_BATCH] = tared, _DUTY_BATCH
        s[_LOW_A] = s[_LOW_B] = s[_TRAVEL] = _NEVER
        for i in range(4):
            if settings[2 + i] and self._unit(i):
                s[_FLOOR + i] = min(int(settings[2 + i] / self._unit(i)) + 1, _LONGEST_MS)
            s[_SHARE + i], s[_SEEN + i] = settings[6 + i], s[_AGE]
            s[_LEVEL + i] = s[_LAST + i] = _value(s, i)
            s[_ALIKE + i] = _SMOOTHED if s[_VERDICT + i] >= _STEADY else 0

    def _unit(self, i: int) -> float:
        return 1 if i < _STROKE else 1000 * self._steps[0]

    def look(self, a: int, b: int, ms: int) -> None:
        look(self.state, a, b, ms)

    def check(self, checking: bool) -> None:
        """Say whether the strokes from now on are check strokes."""
        self.state[_BATCH] = _CHECK_BATCH if checking else 0

    def news(self) -> int:
        """Since the last call: 1 if a baseline has been taken, plus 2 if one has been left."""
        news, self.state[_NEWS] = self.state[_NEWS], 0
        return news

    def degrading(self) -> bool:
        return _DEGRADING in list(self.state[_VERDICT:_BASE])

    def report(self) -> "list[list[int]]":
        """A report's `health`: each indicator's verdict, value, baseline and pressure."""
        s, entries = self.state, []
        for i in range(4 if s[_FLOOR + _STROKE] else _STROKE):
            verdict, unit = s[_VERDICT + i], self._unit(i)
            stale = s[_BATCH] == _DUTY_BATCH and s[_AGE] - s[_SEEN + i] > _STALE
            if stale and verdict < _UNJUDGED:
                verdict = _UNJUDGED if verdict == _STEADY else 0
            value, base = round(_value(s, i) * unit), round(s[_BASE + i] * unit)
            entries.append([verdict, value, base, round(1000 * s[_AT + i] * self._steps[1])])
        return entries

    def save(self) -> "list[int]":
        return list(self.state[:_SAVED])
