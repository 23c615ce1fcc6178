"""One time axis through blocks and files: it starts at 0, never falls, and knows its gaps."""

from collections.abc import Callable

import numpy as np

from myolife.curves import Floats
from myolife.recordings.source import Source
from myolife.recordings.stamps import DAY_S

# A step is a gap when it is longer than both. Loggers on a PC stall for a few tenths of a second.
GAP_STEPS = 10
GAP_S = 0.5


class Timeline:
    def __init__(self) -> None:
        self.gaps_s = 0.0
        self._end_s: float | None = None  # on the history's axis
        self._last = 0.0  # the same moment, by the file's clock
        self._step_s = 0.0
        self._dated = False

    def begin(self, source: Source, stamps: str | None) -> None:
        self._source = source
        self._stamps = stamps
        self._fresh = True
        self._days_s = self._file_gaps_s = 0.0
        self._gaps = 0
        self._longest = (0.0, "")

    def extend(self, clock_s: Floats, place: Callable[[int], str]) -> Floats:
        """The history's times for the next rows of the file, from the file's own."""
        if self._stamps == "clock":  # a fall of more than half a day is midnight
            before = clock_s[0] if self._fresh else self._last - self._days_s
            days_s = self._days_s + DAY_S * np.cumsum(np.diff(clock_s, prepend=before) < -DAY_S / 2)
            clock_s, self._days_s = clock_s + days_s, float(days_s[-1])
        steps = np.diff(clock_s, prepend=clock_s[0] if self._fresh else self._last)
        if steps.min() < 0:
            row = int(np.argmax(steps < 0))
            self._source.fail(
                f"time runs backwards by {-steps[row]:g} s. Sort the rows, or split the file where "
                "the clock was reset; for evenly spaced rows, --sample-rate-hz replaces the times",
                place(row),
            )
        if self._fresh:
            self._join(float(clock_s[0]))
        if self._fresh or not self._step_s:
            rising = steps[steps > 0][:10_000]
            self._step_s = float(np.quantile(rising, 0.5, method="lower")) if len(rising) else 0.0
        gaps = steps[steps > max(GAP_STEPS * self._step_s, GAP_S)]
        if len(gaps):
            self._gaps += len(gaps)
            self._file_gaps_s += float(gaps.sum()) - len(gaps) * self._step_s
            if gaps.max() > self._longest[0]:
                self._longest = float(gaps.max()), place(int(steps.argmax()))
        times_s = clock_s - self._origin + self._start_s
        self._fresh, self._last, self._end_s = False, float(clock_s[-1]), float(times_s[-1])
        return times_s

    def _join(self, first: float) -> None:
        """A file follows the one before by one step: the time between them is not operation."""
        dated = self._stamps == "datetime"
        if dated and self._dated and first < self._last:
            self._source.notes.add("it starts before the previous file ends; is the order right?")
        self._dated = dated
        self._origin = first
        self._start_s = 0.0 if self._end_s is None else self._end_s + self._step_s

    def finish(self) -> None:
        self.gaps_s += self._file_gaps_s
        if self._gaps:
            longest_s, place = self._longest
            which = "a gap" if self._gaps == 1 else f"the longest of {self._gaps:,} gaps"
            self._source.notes.add(
                f"{which} in time, {longest_s:.4g} s; cycles during the {self._file_gaps_s:.4g} s "
                "that are missing are not counted",
                place,
            )
        if self._step_s >= 5:
            self._source.notes.add(
                f"samples are {self._step_s:g} s apart, so faster cycles are missed; "
                "if the times are in another unit, give it with --time COLUMN:UNIT"
            )
