"""Random numbers that are the same under CPython and MicroPython."""


class Noise:
    """Park and Miller's generator."""

    def __init__(self, seed: int) -> None:
        self._state = seed * 7919 % 2147483646 + 1

    def uniform(self) -> float:
        self._state = state = self._state * 48271 % 2147483647
        return state / 2147483647

    def normal(self) -> float:
        """Nearly normal, with a deviation of 1, and never beyond 3."""
        return 2 * (self.uniform() + self.uniform() + self.uniform()) - 3
