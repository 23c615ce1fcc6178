"""The Palmgren-Miner sum, as an integer: a board's floats would stop adding small cycles."""

from myocore.models import Model

ONE_LIFE = 10**15
_HALF_LIFE = ONE_LIFE / 2


class Miner:
    """Damage in units of 1/ONE_LIFE, the part of it that is extrapolated, and half cycles."""

    def __init__(
        self, model: Model, damage: int = 0, extrapolated: int = 0, halves: int = 0
    ) -> None:
        self.model = model
        self.damage = damage
        self.extrapolated = extrapolated
        self.halves = halves
        self.worst = 0  # the most that one half cycle has cost

    def add(self, start: float, end: float, halves: int) -> None:
        cycles, extrapolated = (
            self.model.life(start, end) if start < end else self.model.life(end, start)
        )
        cost = int(_HALF_LIFE / cycles + 0.5)
        if cost > self.worst:
            self.worst = cost
        cost *= halves
        self.damage += cost
        if extrapolated:
            self.extrapolated += cost
        self.halves += halves

    def copy(self) -> "Miner":
        twin = Miner(self.model, self.damage, self.extrapolated, self.halves)
        twin.worst = self.worst
        return twin
