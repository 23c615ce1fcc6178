"""The time from each sample to the next: by its own clock, by a stated rate, or by its arrival."""

from typing import NamedTuple

import numpy as np

from myocore.sensor import FULL_SCALE
from myolife.curves import Floats
from myolife.recordings.sensors import Choice
from myolife.recordings.stamps import DAY_S
from myolife.recordings.timeline import GAP_S, GAP_STEPS
from myolife.watch.samples import Samples
from myonode.sensing.screen import TICKS_PER_S

# The firmware looks for cautions every so many samples. Bursts make a rate by arrival too high.
_MOST_ARRIVAL_HZ = 100.0


class Steps(NamedTuple):
    working_s: Floats  # before each sample, without gaps
    ticks: Floats  # the same for the glitch filter, to which 0 says nothing of a duration
    missing_s: float
    resets: int  # how often the samples' clock went back


class Timing:
    def __init__(self, time: Choice | None, rate_hz: float | None, silent_s: float) -> None:
        self._time = time
        self._stated_s = 1 / rate_hz if rate_hz else None
        self._silent_s = silent_s
        # Arrival says when a buffer was emptied, and not how long a reading lasted.
        self.own = bool(time or rate_hz)
        self._step_s = self._stated_s or 0.0
        self._clock_s = self._arrived_s = np.nan
        self._fell_s = 0.0

    @property
    def rate_hz(self) -> float:
        rate_hz = 1 / self._step_s if self._step_s else _MOST_ARRIVAL_HZ
        return rate_hz if self.own else min(rate_hz, _MOST_ARRIVAL_HZ)

    def steps(self, samples: Samples) -> Steps:
        waits_s = np.nan_to_num(np.diff(samples.arrived_s, prepend=self._arrived_s))
        waits_s = np.maximum(_past_midnight(waits_s), 0)
        self._arrived_s = samples.arrived_s[-1]
        silences_s = np.where(waits_s > self._silent_s, waits_s, 0.0)
        if self._time:
            return self._by_clock(self._time, samples, silences_s)
        if self._stated_s:
            steps_s = np.full(len(waits_s), self._stated_s)
            unfilled_s = max(float(silences_s.sum() - steps_s.sum()), 0.0)
            return Steps(steps_s, _ticks(steps_s + silences_s * (unfilled_s > 0)), unfilled_s, 0)
        steps_s = waits_s - silences_s
        self._step_s = self._step_s or float(steps_s.mean())
        return Steps(steps_s, np.zeros(len(steps_s)), float(silences_s.sum()), 0)

    def _by_clock(self, time: Choice, samples: Samples, silences_s: Floats) -> Steps:
        clock_s = time.values(samples.values[:, time.column.index])
        dated = np.flatnonzero(np.abs(clock_s) < 1e15)
        steps_s = np.zeros(len(clock_s))
        if len(dated):
            steps_s[dated] = np.nan_to_num(np.diff(clock_s[dated], prepend=self._clock_s))
            self._clock_s = clock_s[dated[-1]]
        if time.column.stamps == "clock":
            steps_s = _past_midnight(steps_s)
        # A line that has lost its first digits falls back, and the next one makes up for it.
        falls_s = np.minimum(steps_s, 0)
        undone_s = steps_s + np.r_[self._fell_s, falls_s[:-1]]
        steps_s = np.maximum(np.where(undone_s > 0, undone_s, steps_s), 0)
        self._fell_s = falls_s[-1]
        if not self._step_s and steps_s.any():
            longest_s = max(GAP_STEPS * float(np.median(steps_s[steps_s > 0])), GAP_S)
            usual_s = steps_s[steps_s <= longest_s]  # the very first sample has no step
            self._step_s = float(usual_s.sum()) / max(len(usual_s) - 1, 1)
        gaps = steps_s > max(GAP_STEPS * self._step_s, GAP_S)
        resets = falls_s < -GAP_S
        missing_s = (steps_s[gaps] - self._step_s).sum() + silences_s[resets].sum()
        working_s = np.where(gaps | resets, self._step_s, steps_s)
        return Steps(working_s, _ticks(steps_s), float(missing_s), int(resets.sum()))


def _past_midnight(steps_s: Floats) -> Floats:
    return np.where(steps_s < -DAY_S / 2, steps_s + DAY_S, steps_s)


def _ticks(steps_s: Floats) -> Floats:
    return np.minimum(np.rint(steps_s * TICKS_PER_S), FULL_SCALE)
