"""A kind of your own, as the host sees it: a return spring whose life follows Basquin's law."""

import numpy as np
from numpy.typing import ArrayLike

from myolife.curves import Flags, Floats
from myolife.kinds import Input, Kind
from myolife.tomlfile import Table


class Spring(Kind):
    keys = ("rated_mm", "rated_cycles", "exponent", "solid_mm")
    title = "return spring"
    drive_label = "travel (mm)"
    inputs = (Input("travel", "mm", gate=0.3), Input("pressure", "bar", gate=0.05, needed=False))

    @classmethod
    def read(cls, actuator: Table, own_curve: bool) -> dict:
        return {key: actuator.number(key, above=0) for key in cls.keys}

    def drive(self, a: ArrayLike, b: ArrayLike, track: int = 0) -> Floats:
        return np.asarray(a, float)

    def published_life(self, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        share = np.maximum((high - low) / self.spec["rated_mm"], 1e-3)
        cycles = self.spec["rated_cycles"] / share ** self.spec["exponent"]
        return np.maximum(cycles, 1), (share < 0.5) | (share > 1)

    def published_range(self) -> tuple[float, float]:
        return self.spec["rated_mm"] / 2, self.spec["rated_mm"]

    def overloaded(self, low: Floats, high: Floats) -> Flags:
        return high > self.spec["solid_mm"]

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (-5, self.spec["solid_mm"] + 5), (-0.5, 4.5)

    def respond(self, supply_bar: Floats) -> tuple[Floats, Floats]:
        return supply_bar * self.spec["rated_mm"], supply_bar


KIND = Spring
