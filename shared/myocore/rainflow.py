"""Streaming rainflow counting in fixed memory (ASTM E1049-85, section 5.4.4).

The residue is the list of ranges still open. Each is smaller than the one before, so a new point
can only close the newest:

      b                    |d - c| >= |c - b| closes b-c as one cycle, and leaves a-d.
     / \\    d              If b is the oldest point, b-c is half a cycle and only b goes.
    /   \\  /
   /     c
  a
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DEPTH = 32


class Rainflow:
    """Calls `record(start, end, halves)` for each range that it counts.

    Each point carries a 32-bit tag for the caller, such as the readings that it came from.
    """

    overflows = 0

    def __init__(self, record: "Callable[[float, float, int], None]", depth: int = DEPTH) -> None:
        self._record = record
        self.values = [0.0] * depth
        self.tags = array("I", [0] * depth)
        self.size = 0

    def push(self, value: float, tag: int = 0) -> None:
        """Take the next point. It need not be a reversal: one that carries on extends the last."""
        values = self.values
        size = self.size
        if size:
            top = values[size - 1]
            if value == top:
                return
            rising = value > top
            if size > 1 and rising == (top > values[size - 2]):
                size -= 1
            # Comparing points, not their differences, leaves no room for rounding.
            while size > 1:
                start = values[size - 2]
                if value < start if rising else value > start:
                    break
                end = values[size - 1]
                if size == 2:
                    self._record(start, end, 1)
                    values[0] = end
                    self.tags[0] = self.tags[1]
                    size = 1
                else:
                    self._record(start, end, 2)
                    size -= 2
            if size == len(values):
                self._overflow()
                return
        values[size] = value
        self.tags[size] = tag
        self.size = size + 1

    def _overflow(self) -> None:
        """No room: drop the new point and the top one, and charge a cycle of the range around them.

        Dropping the pair can take at most one cycle from any later count, and none larger than
        that range. So for every range, at least as many cycles that large are counted as the
        standard would count.
        """
        self.size = len(self.values) - 1
        self._record(self.values[self.size - 1], self.values[self.size], 2)
        self.overflows += 1

    def residue(self, record: "Callable[[float, float, int], None]") -> None:
        """Give the open ranges to `record` as half cycles, without consuming them."""
        for i in range(1, self.size):
            record(self.values[i - 1], self.values[i], 1)
