"""Straightens a curved sensor's readings in the ring. Only a device that has one loads this."""

import sys
from array import array

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython, ptr16  # type: ignore[no-redef,assignment]


@micropython.viper
def _straighten(frames, table, start: int, stop: int):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    """`table` is the stride and the ring's size, and then pairs of raw and straight counts."""
    data = ptr16(frames)
    point = ptr16(table)
    i = start
    while i != stop:
        raw = data[i]
        at = 2
        while raw >= point[at + 2] and point[at + 2] != 0xFFFF:
            at += 2
        # Half of the rise keeps the product within 31 bits.
        half = (raw - point[at]) * ((point[at + 3] - point[at + 1]) >> 1)
        data[i] = point[at + 1] + 2 * (half // (point[at + 2] - point[at]))
        i += point[0]
        if i >= point[1]:
            i -= point[1]


class Bend:
    def __init__(self, points: "list[list[int]]", column: int, stride: int, size: int) -> None:
        self._column = column
        self._table = array("H", [stride, size] + [each for pair in zip(*points) for each in pair])

    def straighten(self, frames: array, start: int, stop: int) -> None:
        _straighten(frames, self._table, start + self._column, stop + self._column)

    def raw(self, straight: int) -> int:
        """The raw counts that become `straight`."""
        point, at = self._table, 2
        while at + 4 < len(point) and straight > point[at + 3]:
            at += 2
        rise = max(point[at + 3] - point[at + 1], 1)
        return point[at] + (straight - point[at + 1]) * (point[at + 2] - point[at]) // rise
