"""Columns without their empty cells, and the one column that `count` reads."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myolife.curves import Floats
from myolife.recordings import choosing, units
from myolife.recordings.flags import Options
from myolife.recordings.formats import open_source
from myolife.recordings.source import Block, Column, Source

_OVERRANGE = 1e37  # instruments write 9.9e37 where they have no reading


def complete_blocks(
    source: Source, columns: Sequence[Column], held: Sequence[Column] = ()
) -> Iterator[tuple[Block, Callable[[], Any]]]:
    """The rows in which every column has a value, and a way to get their numbers among all rows.

    A `held` column costs no row: where it is empty, it keeps its last value.
    """
    last: dict[int, float] = {}
    seen = kept = 0
    empty = {column.index: 0 for column in columns}
    for values, place in source.blocks(columns):
        finite = [(each < _OVERRANGE) & (each > -_OVERRANGE) for each in values]
        for at, column in enumerate(columns):
            if column in held and len(values[at]):
                if absent := len(finite[at]) - int(finite[at].sum()):
                    note = f"no value in {column}; the one before was kept"
                    source.notes.add(note, place(int(finite[at].argmin())), absent)
                    values[at] = _hold(values[at], finite[at], last.get(at))
                    finite[at][:] = True
                    empty[column.index] += absent
                last[at] = float(values[at][-1])
        whole = np.logical_and.reduce(finite)
        rows: Callable[[], Any] = partial(np.arange, seen, seen + len(whole))
        if not whole.all():
            for column, present in zip(columns, finite, strict=True):
                if absent := len(present) - int(present.sum()):
                    first = "" if empty[column.index] else place(int(present.argmin()))
                    source.notes.add(f"no value in {column}; the row was left out", first, absent)
                    empty[column.index] += absent
            left = np.flatnonzero(whole)
            values = [each[left] for each in values]
            place, rows = partial(_place_among, place, left), partial(np.add, left, seen)
        seen += len(whole)
        kept += len(values[0])
        if len(values[0]):
            yield Block(values, place), rows
    void = [column for column in columns if seen and empty[column.index] == seen]
    if void or not kept:
        source.fail(f"{void[0]} is empty" if void else "no row has a value in every chosen column")


def _hold(values: Floats, present: Any, before: float | None) -> Floats:
    """Each absent value as the one before it; at the file's start, as the first."""
    known = values[present]
    if before is None:
        before = float(known[0]) if len(known) else 0.0
    return np.append(before, known)[np.cumsum(present)]


def _place_among(place: Callable[[int], str], rows: Any, row: int) -> str:
    return place(int(rows[row]))


class Signal:
    """One column of a file, in the unit in which it is written."""

    def __init__(self, path: str | Path, column: str | None, options: Options) -> None:
        self._path = path
        self._column = column
        self._options = options
        self.notes: list[str] = []
        self.done = 0.0

    def chunks(self) -> Iterator[Floats]:
        with open_source(self._path, self._options) as source:
            for block, _ in complete_blocks(source, [self._choose(source)]):
                self.done = source.done
                yield block.values[0]
            self.notes = source.told()

    def _choose(self, source: Source) -> Column:
        if self._column:
            return choosing.by_flag(source, "column", self._column)[0]
        numeric = [column for column in source.columns if column.numeric]
        signals = [
            c for c in numeric if c.name not in ("time", "t") and not units.factor(c.unit, "s")
        ]
        for candidates in (numeric, signals):
            if len(candidates) == 1:
                return candidates[0]
        paired = len(source.columns) == 2 and getattr(source, "delimiter", None) == ","
        source.fail(
            f"{choosing.listing(source)}; choose one with --column NAME_OR_NUMBER"
            + (", or pass --decimal comma if 1,5 is one number" if paired else "")
        )
