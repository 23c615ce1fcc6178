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

    Record = Callable[[float, float, int, int], None]

DEPTH = 32


class Rainflow:
    """Calls `record(start, end, halves, mark)` for each range that it counts.

    Each point carries the two readings that it came from, and may be marked. A range is marked if
    either of its ends is.
    """

    overflows = 0

    def __init__(self, record: "Record") -> None:
        self._record = record
        self.values = [0.0] * DEPTH
        self.readings = array("H", bytes(4 * DEPTH))  # a, b, a, b, ...
        self._marks = 0  # a bit for each point
        self.size = 0
        self._dropped: tuple[float, float] | None = None

    def push(self, value: float, a: int = 0, b: int = 0, mark: int = 0) -> None:
        """Take the next point. It need not be a reversal: one that carries on extends the last."""
        values, size = self.values, self.size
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
                end, marked = values[size - 1], (self._marks >> (size - 2)) & 3
                self._dropped = None
                if size == 2:
                    self._record(start, end, 1, marked)
                    self._set(0, end, self.readings[2], self.readings[3], marked >> 1)
                    size = 1
                else:
                    self._record(start, end, 2, marked)
                    size -= 2
            if size == DEPTH:
                self._overflow()
                size -= 2
        self._set(size, value, a, b, mark)
        self.size = size + 1

    def _set(self, place: int, value: float, a: int, b: int, mark: int) -> None:
        self.values[place] = value
        self.readings[2 * place] = a
        self.readings[2 * place + 1] = b
        bit = 1 << place
        self._marks = (self._marks & (bit - 1)) | (bit if mark else 0)

    def _overflow(self) -> None:
        """No room, as in a long ring-down: close the newest pair of points ahead of its time.

        What follows would have paired the first of them with the point after it or the one
        before it. Charging the latter, which is the larger range, can only err on the safe side.
        The point before may itself have been dropped, so that pair is remembered.
        """
        before, first, second = self.values[DEPTH - 3 :]
        if self._dropped and min(self._dropped) < first < max(self._dropped):
            before = self._dropped[1]
        self._record(before, first, 2, self._marks >> (DEPTH - 3))
        self._dropped = first, second
        self.overflows += 1

    def residue(self, record: "Record") -> None:
        """Give the open ranges to `record` as half cycles, without consuming them."""
        values = self.values
        for i in range(1, self.size):
            record(values[i - 1], values[i], 1, (self._marks >> (i - 1)) & 3)
