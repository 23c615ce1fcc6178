"""The columns that a flag, a heading or a unit points to."""

from collections.abc import Sequence

from myolife.kinds import Input
from myolife.recordings import units
from myolife.recordings.flags import flag_for
from myolife.recordings.source import Column, Source

_ALIASES = {
    "time": ("t", "timestamp", "time_stamp", "datetime", "date_time", "elapsed", "x_value"),
    "stroke": ("contraction", "shortening"),
    "pressure": ("p",),
}

Chosen = tuple[Column, str | None]  # with the unit on the command line, which overrides the file's


def listing(source: Source) -> str:
    if not any(column.heading for column in source.columns):
        return f"the file has {len(source.columns)} unnamed columns"
    named = [f"{column.index + 1} {column.heading[:60]!r}" for column in source.columns[:40]]
    return f"the columns are {', '.join(named)}" + (", …" if len(source.columns) > 40 else "")


def by_flag(source: Source, name: str, text: str) -> Chosen:
    """The column that NAME_OR_NUMBER[:UNIT] names, and the unit if one is given."""
    label, colon, unit = text.rpartition(":")
    readings = [(text, None), (label, unit.strip())] if colon else [(text, None)]
    for label, given in readings:
        found = _labelled(source.columns, label.strip(), loosely=given is not None or not colon)
        if len(found) > 1:
            numbers = " and ".join(str(column.index + 1) for column in found)
            source.fail(f"{flag_for(name)} {text} fits columns {numbers}; give the number")
        if found:
            return found[0], given
    source.fail(f"{flag_for(name)} {text} names no column; {listing(source)}")


def _labelled(columns: Sequence[Column], label: str, loosely: bool) -> list[Column]:
    if label.isdecimal():
        return [column for column in columns if str(column.index + 1) == label]
    exact = [column for column in columns if label and column.heading == label]
    if exact or not loosely or not (plain := units.plain_name(label)):
        return exact
    return [column for column in columns if units.plain_name(column.heading) == plain] or [
        column for column in columns if column.name == plain
    ]


def by_name(free: Sequence[Column], quantity: Input, any_unit: bool) -> tuple[list[Column], bool]:
    """The columns whose headings best name the quantity, and whether that is all they say."""
    name, fitting = quantity.name, [c for c in free if _fits(c, quantity)]
    whole = [c for c in free if c.name == name]
    whole = whole or [c for c in free if c.name in _ALIASES.get(name, ())]
    worded = [c for c in (free if any_unit else fitting) if name in c.name.split("_")]
    best = whole or worded
    return [column for column in best if column in fitting] or best, bool(whole)


def by_unit(free: Sequence[Column], quantity: Input) -> list[Column]:
    """The columns in a fitting unit, whatever language names them."""
    fitting = [column for column in free if _fits(column, quantity)]
    return [column for column in fitting if column.stamps != "date"] or fitting


def _fits(column: Column, quantity: Input) -> bool:
    return bool(units.factor(column.unit, quantity.unit))


def only(source: Source, name: str, columns: list[Column]) -> Column:
    if len(columns) > 1:
        source.fail(
            f"{' and '.join(map(str, columns))} could each be {name}; "
            f"choose with {flag_for(name)} {columns[0].index + 1}"
        )
    return columns[0]
