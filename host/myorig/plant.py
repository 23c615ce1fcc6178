"""A simulated actuator: air flow, motion, sensor noise, and rupture when its life is used up."""

from math import exp

from myocore import models
from myocore.miner import ONE_LIFE, Miner
from myocore.rainflow import Rainflow

_FILL_S = 0.6  # time constants of the flow
_VENT_S = 0.2
_BURST_S = 0.05


class Noise:
    """A small generator that gives the same numbers under CPython and MicroPython."""

    def __init__(self, seed: int) -> None:
        self._state = seed * 7919 % 2147483646 + 1

    def uniform(self) -> float:
        self._state = self._state * 48271 % 2147483647
        return self._state / 2147483647


class Plant:
    """`job` has `supply_bar`, `table` (both inputs, in even steps from 0 to the supply), `lives`
    (the Miner sum at which each actuator in turn bursts), `seed`, and `noise` in 12-bit steps.

    Without a valve of the firmware's own, another controller cycles it to random pressures.
    """

    def __init__(self, job: dict, channel: dict, step_s: float) -> None:
        self.supply_bar = job["supply_bar"]
        self._table = job["table"]
        self._per_bar = (len(self._table) - 1) / self.supply_bar
        self._lives = job["lives"]
        self._fitted = 0
        self._noise = Noise(job["seed"])
        self._noise_counts = 16 * job["noise"]
        self._model = models.build(channel["model"])
        self._step_s = step_s
        self._fill, self._vent = 1 - exp(-step_s / _FILL_S), 1 - exp(-step_s / _VENT_S)
        self.valve = channel.get("valve")
        self.position = "fill"  # for as long as there is no valve to say otherwise
        self.foreign = job["foreign"]
        self._goal_bar = 0.0
        self._sensors = [
            (i, channel["columns"][i], sensor["zero"], 1 / sensor["scale"])
            for i, sensor in enumerate(channel["sensors"])
            if sensor["scale"]
        ]
        self.forced: dict[int, int] = {}  # input: the counts of a broken sensor
        self.leak_per_s = 0.0
        self.pressure_bar = 0.0
        self.renew()

    def renew(self) -> None:
        """Fit a new actuator."""
        self._life = self._lives[self._fitted % len(self._lives)] * ONE_LIFE
        self._fitted += 1
        self._sums = [Miner(self._model) for _ in range(self._model.tracks)]
        self._counters = [Rainflow(total.add) for total in self._sums]
        self._rising = self.burst = False

    def _inputs(self, pressure_bar: float) -> "tuple[float, float]":
        at = pressure_bar * self._per_bar
        i = min(int(at), len(self._table) - 2)
        (a, b), (next_a, next_b) = self._table[i], self._table[i + 1]
        return a + (next_a - a) * (at - i), b + (next_b - b) * (at - i)

    def _foreign_position(self) -> str:
        if self.pressure_bar >= self._goal_bar:
            self._goal_bar = 0.0
        if not self._goal_bar and self.pressure_bar < 0.002 * self.supply_bar:
            self._goal_bar = self.supply_bar * (0.35 + 0.3 * self._noise.uniform())
        return "fill" if self._goal_bar else "vent"

    def sample(self, frames: "list[int]", at: int) -> None:
        """Advance one step, and write the readings of a 12-bit converter into the frame."""
        before = pressure = self.pressure_bar
        position = self.position
        if self.foreign and position == "fill":
            position = self._foreign_position()
        if self.burst:
            pressure *= exp(-self._step_s / _BURST_S)
        elif position == "fill":
            pressure += (self.supply_bar - pressure) * self._fill
        elif position == "vent":
            pressure -= pressure * self._vent
        self.pressure_bar = pressure = pressure * (1 - self.leak_per_s * self._step_s)
        if pressure != before and (pressure > before) != self._rising:
            self._rising = pressure > before
            self._wear(before)
        values, uniform = self._inputs(pressure), self._noise.uniform
        for i, column, zero, per_unit in self._sensors:
            counts = int(values[i] * per_unit + zero + (uniform() - 0.5) * self._noise_counts + 8)
            frames[at + column] = self.forced.get(i, max(0, min(counts, 65535)) & 0xFFF0)

    def _wear(self, pressure_bar: float) -> None:
        a, b = self._inputs(pressure_bar)
        for track, counter in enumerate(self._counters):
            counter.push(self._model.drive(a, b, track))
            if self._sums[track].damage >= self._life:
                self.burst = True
