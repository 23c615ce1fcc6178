"""A small table with named columns, some of which may hold text."""

import math
from pathlib import Path
from typing import NoReturn

import numpy as np

from myolife.curves import Floats
from myolife.errors import InputError
from myolife.recordings import choosing, units
from myolife.recordings.flags import Options
from myolife.recordings.formats import open_source
from myolife.recordings.source import Column, Source


class DataTable:
    """Names are lower case and without their unit: `Stroke [mm]` is `stroke`."""

    def __init__(self, source: Source) -> None:
        if not any(column.name for column in source.columns):
            source.fail("needs a header row that names its columns")
        self._source = source
        self._rows = list(source.texts())
        self.path = source.path
        self.names = [column.name for column in source.columns]
        self.notes = source.told()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def find(self, *names: str) -> str | None:
        """The first of `names` that the table has."""
        return next((name for name in names if name in self), None)

    def has_unit(self, name: str) -> bool:
        return bool(self._column(name).unit)

    def texts(self, name: str) -> list[str]:
        index = self._column(name).index
        return [cells[index] for _, cells in self._rows]

    def numbers(self, name: str, unit: str | None = None, empty: float | None = None) -> Floats:
        """Converted to `unit` if one is given. An empty cell is an error unless `empty` is."""
        column = self._column(name)
        scale = units.factor(column.unit, unit) if unit else 1.0
        if scale is None:
            cause = f"is in {column.unit!r}" if column.unit else "states no unit"
            self._source.fail(
                f"{column} {cause}; head it {name}_{unit}, "
                f"or use another of {', '.join(units.siblings(unit or ''))}"
            )
        if unit == "bar" and "absolute" in map(units.reference, (column.unit, column.heading)):
            self._source.fail(f"{column} is absolute pressure; give gauge pressure in this table")
        values = []
        for row, text in enumerate(self.texts(name)):
            try:
                value = self._source.number(column, text) * scale
            except InputError:
                raise
            except ValueError as error:
                self.fail(row, f"{column}: {error}")
            if not math.isfinite(value):
                if empty is None:
                    self.fail(row, f"no value in {column}")
                value = empty
            values.append(value)
        return np.array(values, np.float64)

    def fail(self, row: int, cause: str) -> NoReturn:
        self._source.fail(cause, self._rows[row][0])

    def _column(self, name: str) -> Column:
        found = [column for column in self._source.columns if column.name == name]
        if len(found) != 1:
            cause = "several columns" if found else "no column"
            self._source.fail(f"has {cause} named {name!r}; {choosing.listing(self._source)}")
        return found[0]


def read_table(path: str | Path, options: Options | None = None) -> DataTable:
    with open_source(path, options or Options()) as source:
        return DataTable(source)
