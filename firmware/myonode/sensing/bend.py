"""Straightens a curved sensor's readings in the ring. Only a device that has one loads this."""

import sys
from array import array

from myonode.sensing.screen import Screen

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


class Straightening(Screen):
    """Straightens the columns that have a bend, before it screens them."""

    def __init__(self, config: dict, frames: array, stride: int, timed: bool) -> None:
        super().__init__(config, frames, stride, timed)
        self._head = 0
        self._tables: dict[int, array] = {}
        for column, source in enumerate(config["sources"]):
            if "bend" in source:
                points = [each for pair in zip(*source["bend"]) for each in pair]
                self._tables[column] = array("H", [stride, len(frames)] + points)

    def run(self, head: int) -> int:
        for column in self._tables:
            _straighten(self.frames, self._tables[column], self._head + column, head + column)
        self._head = head
        return super().run(head)

    def raw(self, column: int, counts: int) -> int:
        if column not in self._tables:
            return counts
        point, at = self._tables[column], 2
        while at + 4 < len(point) and counts > point[at + 3]:
            at += 2
        rise = max(point[at + 3] - point[at + 1], 1)
        return point[at] + (counts - point[at + 1]) * (point[at + 2] - point[at]) // rise
