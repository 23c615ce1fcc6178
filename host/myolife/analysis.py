"""The offline model on a history: drive, reversals, rainflow, life, Miner sum, forecast."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myolife.counting.counter import Cycles, Locator, as_signal, require_finite
from myolife.counting.loops import Indices
from myolife.curves import Floats
from myolife.errors import InputError
from myolife.kinds import Kind
from myolife.profile import Profile

_BLOCK = 16_384  # the models' temporary arrays then stay in the processor's cache
_CHUNK = 16 * _BLOCK


@dataclass(frozen=True)
class Result:
    """A history's damage, and the life left if its duty goes on. An unbounded life is infinity."""

    samples: int
    duration_s: float
    cycles: float
    damage: float  # the Miner sum: the median actuator fails at 1
    extrapolated_share: float
    overloads: float  # cycles that fail the actuator at once
    remaining_s: float  # the median; NaN for a history that has damage but no times
    b10_s: float
    remaining_cycles: float
    b10_cycles: float
    track: int  # the most damaged one, which the figures above describe
    track_damages: tuple[float, ...]


class Charged(NamedTuple):
    """Cycles with the damage of each, and rows of time and both inputs at their two ends."""

    track: int
    cycles: Cycles
    damage: Floats
    start: Floats
    end: Floats


def _gate_floor(model: Kind) -> float:
    """Where a negative stroke counts as 0, movement down there must confirm no reversal either."""
    below_rest = np.array([-1.0, -1e-3, 0.0])
    felt = any(np.ptp(model.drive(below_rest, np.ones(3), each)) for each in range(model.tracks))
    return -math.inf if felt else 0.0


class _Track:
    def __init__(self, profile: Profile, number: int, floor: float) -> None:
        self._model = profile.model
        self._number = number
        self._counter = Locator(profile.counting_gates)
        self._floor = floor
        self._open = np.empty(0, np.int64)
        self._open_rows = np.empty((3, 0))
        self.sums = np.zeros(4)  # cycles, damage, extrapolated damage, overloads

    def feed(self, seen: int, chunk: list[Floats], watch: Callable[[Charged], None] | None) -> None:
        _, a, b = chunk
        drive = np.empty(len(a))
        for at in range(0, len(a), _BLOCK):
            part = slice(at, at + _BLOCK)
            drive[part] = self._model.drive(a[part], b[part], self._number)
        cycles, ends = self._counter.locate(drive, (np.maximum(a, self._floor), b))
        damage, sums = self._charge(cycles)
        self.sums += sums

        def rows(samples: Indices) -> Floats:
            found = np.stack([column[np.maximum(samples - seen, 0)] for column in chunk])
            old = samples < seen
            found[:, old] = self._open_rows[:, np.searchsorted(self._open, samples[old])]
            return found

        if watch:
            watch(Charged(self._number, cycles, damage, rows(ends[0]), rows(ends[1])))
        still_open = self._counter.open_samples()
        self._open, self._open_rows = still_open, rows(still_open)

    def residue(self) -> tuple[Charged, Floats]:
        cycles, ends = self._counter.locate((), ((), ()), final=True)
        damage, sums = self._charge(cycles)
        start, end = (self._open_rows[:, np.searchsorted(self._open, each)] for each in ends)
        return Charged(self._number, cycles, damage, start, end), sums

    def _charge(self, cycles: Cycles) -> tuple[Floats, Floats]:
        low, high, count = cycles
        life, extrapolated = self._model.life(low, high)
        damage = count / life
        overloads = count[self._model.overloaded(low, high)].sum()
        return damage, np.array([count.sum(), damage.sum(), damage[extrapolated].sum(), overloads])


class Analysis:
    """The damage of a history that comes in chunks, in memory that does not grow with it."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        floor = _gate_floor(profile.model)
        self._tracks = [_Track(profile, number, floor) for number in range(profile.model.tracks)]
        self._samples = 0
        self._first_s = self._last_s = 0.0
        self._watch: Callable[[Charged], None] | None = None

    def feed(self, time_s: ArrayLike | None, a: ArrayLike, b: ArrayLike) -> None:
        """Take the next samples of the profile's two inputs. A refused chunk changes nothing."""
        columns = self._checked(time_s, a, b)
        for at in range(0, len(columns[0]), _CHUNK):
            chunk = [column[at : at + _CHUNK] for column in columns]
            for track in self._tracks:
                track.feed(self._samples, chunk, self._watch)
            if not self._samples:
                self._first_s = float(chunk[0][0])
            self._last_s = float(chunk[0][-1])
            self._samples += len(chunk[0])

    def result(self, unrecorded_s: float = 0.0) -> Result:
        """The figures so far, with open cycles as halves. Feeding may go on afterwards.

        The damage rate leaves out `unrecorded_s`, the time in gaps, whose duty is unknown.
        """
        totals = [(track.sums + track.residue()[1]).tolist() for track in self._tracks]
        worst = max(totals, key=lambda sums: (sums[1], sums[0]))
        cycles, damage, extrapolated, overloads = worst
        duration_s = self._last_s - self._first_s
        recorded_s = duration_s - unrecorded_s
        median, b10 = (_repeats(damage, end) for end in (1.0, b10_damage(self._profile.scatter)))

        def scaled(repeats: float, amount: float) -> float:
            if repeats in (0, math.inf):
                return repeats
            return repeats * amount if amount > 0 else math.nan

        return Result(
            samples=self._samples,
            duration_s=duration_s,
            cycles=cycles,
            damage=damage,
            extrapolated_share=extrapolated / damage if damage else 0.0,
            overloads=overloads,
            remaining_s=scaled(median, recorded_s),
            b10_s=scaled(b10, recorded_s),
            remaining_cycles=scaled(median, cycles),
            b10_cycles=scaled(b10, cycles),
            track=totals.index(worst),
            track_damages=tuple(sums[1] for sums in totals),
        )

    def _checked(self, time_s: ArrayLike | None, a: ArrayLike, b: ArrayLike) -> list[Floats]:
        names = ["time_s", *(each.key for each in self._profile.model.inputs)]
        first, second = as_signal(a, names[1]), as_signal(b, names[2])
        if time_s is None:
            times = np.broadcast_to(self._last_s, len(first))
        elif np.asarray(time_s).dtype.kind in "mM":
            raise InputError("time_s must be in seconds: use (t - t[0]) / np.timedelta64(1, 's')")
        else:
            times = as_signal(time_s, names[0])
        columns = [times, first, second]
        for name, column in zip(names, columns, strict=True):
            if len(column) != len(first):
                raise InputError(f"{name} has {len(column)} samples, {names[1]} has {len(first)}")
            require_finite(column, name, self._samples)
        falls = np.diff(times, prepend=self._last_s if self._samples else -np.inf) < 0
        if falls.any():
            raise InputError(f"time_s[{self._samples + falls.argmax()}] runs backwards")
        return columns


class WatchedAnalysis(Analysis):
    """An analysis that shows each batch of closed cycles to `watch`."""

    def __init__(self, profile: Profile, watch: Callable[[Charged], None]) -> None:
        super().__init__(profile)
        self._watch = watch

    def residue(self, track: int) -> Charged:
        return self._tracks[track].residue()[0]


def b10_damage(scatter: float) -> float:
    """The Miner sum that 90 % of actuators survive, when life is lognormal about a sum of 1."""
    return math.exp(NormalDist(0, scatter).inv_cdf(0.1))


def _repeats(damage: float, end: float) -> float:
    """How often the history can be run again before its Miner sum reaches `end`."""
    return max(end - damage, 0.0) / damage if damage else math.inf


def analyze(profile: Profile, time_s: ArrayLike | None, a: ArrayLike, b: ArrayLike) -> Result:
    """Damage and remaining life for a whole history of the profile's two inputs."""
    analysis = Analysis(profile)
    analysis.feed(time_s, a, b)
    return analysis.result()
