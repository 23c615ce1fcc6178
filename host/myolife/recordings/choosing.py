"""Which column holds a quantity, and in which unit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from myolife.recordings import units
from myolife.recordings.flags import flag_for
from myolife.recordings.source import Column, Source

_ALIASES = {
    "time": ("t", "timestamp", "time_stamp", "datetime", "date_time", "elapsed", "x_value"),
    "stroke": ("contraction", "shortening"),
    "pressure": ("p",),
}

Chosen = tuple[Column, str | None]  # with the unit on the command line, which overrides the file's


class Choice(NamedTuple):
    column: Column
    scale: float  # from the column's unit to the wanted one
    unit: str
    name: str  # of the quantity, and so of its flag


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


def by_name(source: Source, name: str, unit: str, taken: Sequence[Column]) -> Column | None:
    """The column whose heading names the quantity, alone or as one of its words."""
    free = [column for column in source.columns if column not in taken]
    tiers = (
        [column for column in free if column.name == name],
        [column for column in free if column.name in _ALIASES.get(name, ())],
        [c for c in free if name in c.name.split("_") and units.factor(c.unit, unit)],
    )
    for tier in filter(None, tiers):
        fitting = [column for column in tier if units.factor(column.unit, unit)] or tier
        column = _only(source, name, fitting)
        if tier is tiers[2]:
            source.notes.add(f"{column} was taken as {name}")
        return column
    return None


def by_unit(source: Source, name: str, unit: str, taken: Sequence[Column]) -> Column | None:
    """The one column left in a fitting unit, whatever language names it."""
    fitting = [c for c in source.columns if c not in taken and units.factor(c.unit, unit)]
    fitting = [column for column in fitting if column.stamps != "date"] or fitting
    if not fitting:
        return None
    column = _only(source, name, fitting)
    source.notes.add(f"{column} was taken as {name}")
    return column


def _only(source: Source, name: str, columns: list[Column]) -> Column:
    if len(columns) > 1:
        source.fail(
            f"{' and '.join(map(str, columns))} could each be {name}; "
            f"choose with {flag_for(name)} {columns[0].index + 1}"
        )
    return columns[0]


def in_unit(
    source: Source, name: str, chosen: Chosen, unit: str, own: Mapping[str, float]
) -> Choice:
    """`own` holds the units that only this actuator can convert, with their sizes in `unit`."""
    column, given = chosen
    if column.stamps and name != "time":
        source.fail(f"holds dates or times, not {name}", str(column))
    stated = column.unit if column.stamps else given or column.unit
    scale = units.factor(stated, unit) or own.get(units.known(stated) or str(stated).lower())
    if scale is None:
        cause = f"is in {stated!r}, which cannot be read as {name}" if stated else "states no unit"
        options = [*units.siblings(unit), *own]
        source.fail(
            f"{column} {cause}; give it as in "
            f"{flag_for(name)} {column.index + 1}:{units.known(unit) or unit} "
            f"(one of {', '.join(options)})"
        )
    if given and not column.stamps and units.factor(column.unit, given) not in (None, 1):
        source.notes.add(f"{column} says {column.unit}, but was read in {given} as told")
    return Choice(column, scale, units.known(stated) or str(stated), name)
