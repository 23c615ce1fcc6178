"""Finds the header, the units and the first row of data among a sheet's first rows."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from myolife.recordings import units
from myolife.recordings.dialect import is_value
from myolife.recordings.numbers import is_missing

_RUN = 5  # this many rows of values are data, not an instrument's settings


class Row(NamedTuple):
    number: int  # from 1
    cells: list[str]
    comment: bool = False


class Layout(NamedTuple):
    start: int  # the number of the first row of data
    headings: list[str]  # one for each column, empty where there is none
    units: list[str]
    numeric: set[int]
    above: list[Row]


def filled(cells: Sequence[str]) -> int:
    """The number of cells, without the empty ones that trailing separators leave."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """None if no row holds values."""
    rows = [row for row in rows if any(row.cells)]
    body = [row for row in rows if not row.comment]
    numeric, width = _shape(body)
    if not numeric:
        return None
    start = _first_data(body, numeric, width)
    above = [row for row in rows if row.number < start]
    headings, stated = _header(above[-12:], numeric, width)
    width = max(width, filled(headings))
    headings, stated = ((cells + [""] * width)[:width] for cells in (headings, stated))
    return Layout(start, headings, stated, numeric, above)


def _shape(body: list[Row]) -> tuple[set[int], int]:
    """The columns that hold values, and the usual width, judged by the last rows."""
    tail = [row.cells for row in body[-60:] if any(map(is_value, row.cells))]
    tail = tail[len(tail) // 2 :] if len(tail) > 8 else tail
    votes: Counter[int] = Counter()
    for cells in tail:
        for index, cell in enumerate(cells):
            votes[index] += 1 if is_value(cell) else 0 if is_missing(cell) else -1
    widths = Counter(map(filled, tail))
    usual = [width for width, count in widths.items() if 4 * count >= max(widths.values())]
    width = max(usual, default=0)
    return {index for index, vote in votes.items() if vote > 0 and index < width}, width


def _tally(cells: list[str], numeric: set[int]) -> tuple[int, int]:
    """How many of the numeric columns hold a value in this row, and how many hold words."""
    present = [cells[index] for index in numeric if index < len(cells)]
    values = sum(map(is_value, present))
    return values, len(present) - values - sum(map(is_missing, present))


def _first_data(body: list[Row], numeric: set[int], width: int) -> int:
    run = 0
    first = None
    for at, row in enumerate(body):
        values, words = _tally(row.cells, numeric)
        run = run + 1 if values and not words else 0
        first = at if run == 1 else first
        if run == _RUN:
            break
    if first is None:
        first = next(at for at, row in enumerate(body) if _tally(row.cells, numeric)[0])

    # A spoilt row near the top is still data: it must be refused, not taken for a title.
    def is_data(at: int, least: int) -> bool:
        if at < 0:
            return False
        cells = body[at].cells
        values, words = _tally(cells, numeric)
        if len(numeric) > 1 and len(cells) == 1:
            return False
        spoilt = words == 1 and at > 0 and _tally(body[at - 1].cells, numeric)[1] > values
        return values >= least and (values > words or (spoilt and filled(cells) == width))

    while True:
        if is_data(first - 1, 1) or (first and _tally(body[first - 1].cells, numeric) == (0, 0)):
            first -= 1
        elif first > 1 and _tally(body[first - 2].cells, numeric) == (len(numeric), 0):
            first -= 2
        else:
            break
    # What has only empty cells where the numbers are is a title, unless it marks them as missing.
    while not any(body[first].cells[i] for i in numeric if i < len(body[first].cells)):
        first += 1
    return body[first].number


def _header(above: list[Row], numeric: set[int], width: int) -> tuple[list[str], list[str]]:
    """The row of names and the row of units. Either may be absent."""
    names: list[str] = []
    stated: list[str] = []
    best = (False, 0)
    for row in above:
        values, words = _tally(row.cells, numeric)
        found = [units.stated_unit(cell) for cell in row.cells]
        convertible = sum(bool(units.known(unit)) for unit in found)
        if names and convertible and convertible >= found.count(None):
            stated = [
                cell if unit is None else unit for cell, unit in zip(row.cells, found, strict=True)
            ]
        elif names and None not in found:
            continue
        elif words > values and 2 * words >= len(numeric) and 2 * filled(row.cells) > width:
            if row.comment and filled(row.cells) != width:
                continue
            rank = (not row.comment, len({cell for cell in row.cells[:width] if cell}))
            if rank >= best:
                best, names, stated = rank, row.cells, []
    if names and not stated and all(units.stated_unit(cell) is not None for cell in names):
        stated = [units.known(units.stated_unit(cell)) or "" for cell in names]
    return names, stated
