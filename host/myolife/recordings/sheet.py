"""Rows of cells as people lay them out, in a text file or a workbook."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from myolife.recordings import numbers
from myolife.recordings.dialect import is_value
from myolife.recordings.flags import Options
from myolife.recordings.layout import Layout, Row, filled, find_layout
from myolife.recordings.numbers import NumberReader
from myolife.recordings.source import BLOCK_ROWS, Block, Column, Source
from myolife.recordings.stamps import StampReader, stamp_kind

HEAD_ROWS = 1000
_SUMMARIES = ("total", "sum", "mean", "average", "min", "minimum", "max", "maximum")


class Sheet(Source):
    """Reads any row that makes sense, a cell at a time, and says what is wrong with the others."""

    row_word = "line"
    delimiter: str | None = None

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path)
        self.options = options
        self.readers: list[NumberReader | StampReader] = []

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row of the file, from its first."""

    def survey(self, head: list[Row]) -> None:
        """Set up the columns from the file's first rows."""
        layout = find_layout(head)
        if not layout:
            blank = not any(any(row.cells) for row in head)
            self.fail("is empty" if blank else "holds no rows of numbers")
        self.layout: Layout = layout
        data = [row.cells for row in head if row.number >= layout.start and not row.comment]
        self.columns = []
        samples, digits = [], []
        for index, (heading, unit) in enumerate(zip(layout.headings, layout.units, strict=True)):
            cells = [row[index] for row in data if index < len(row) and row[index]]
            cells = cells[:100] + cells[100 :: max(len(cells) // 100, 1)]
            parts = [each for cell in cells if (each := numbers.split_number(cell))]
            column = Column.headed(index, heading, unit)
            column.numeric = index in layout.numeric
            kinds = [kind for cell in cells if (kind := stamp_kind(cell))]
            if len(kinds) > len(parts):
                column.stamps, column.unit = "datetime" if "datetime" in kinds else kinds[0], "s"
            column.unit = column.unit or next((each[3] for each in parts if each[3]), None)
            self.columns.append(column)
            samples.append(cells)
            digits.append([] if column.stamps else [each[1] for each in parts])
        self._doubts: dict[int, str] = {}
        marks = self._marks(digits)
        for column, cells, mark in zip(self.columns, samples, marks, strict=True):
            self.readers.append(
                StampReader(self.options.dates, cells)
                if column.stamps
                else NumberReader(mark, column.unit)
            )

    def _marks(self, digits: list[list[str]]) -> list[str | None]:
        """Each column's decimal mark: as told, as its cells prove, or as the others' cells do."""
        if self.options.decimal:
            return ["," if self.options.decimal == "comma" else "."] * len(digits)
        proven = [numbers.proven_marks(each) for each in digits]
        overall = set().union(*(proven[index] for index in self.layout.numeric))
        marks: list[str | None] = []
        for index, own in enumerate(proven):
            try:
                settled = own or (overall if len(overall) == 1 else None)
                marks.append(
                    max(settled) if settled else numbers.likely_mark(digits[index], self.delimiter)
                )
            except ValueError as doubt:  # it only matters if the column is used
                self._doubts[index] = str(doubt)
                marks.append(None)
        return marks

    def require_clear(self, columns: Iterable[Column]) -> None:
        for column in columns:
            if column.index in self._doubts:
                self.fail(self._doubts[column.index], str(column))

    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        self.require_clear(columns)
        rows = self.rows()
        while (first := next(rows, None)) is not None:
            yield self.convert([first, *islice(rows, BLOCK_ROWS // 8)], columns)

    def texts(self) -> Iterator[tuple[str, list[str]]]:
        for row in self._data(self.rows()):
            yield self.place(row.number), row.cells[: len(self.columns)]

    def number(self, column: Column, text: str) -> float:
        self.require_clear([column])
        return self.readers[column.index](text)

    def place(self, number: int) -> str:
        return f"{self.row_word} {number}"

    def convert(self, rows: Iterable[Row], columns: Sequence[Column]) -> Block:
        data = list(self._data(rows))
        arrays = []
        for column in columns:
            read, index = self.readers[column.index], column.index
            values = []
            for number, cells, _ in data:
                try:
                    values.append(read(cells[index]) if cells[index] else math.nan)
                except ValueError as error:
                    self.fail(str(error), f"{self.place(number)}, {column}")
                if isinstance(read, NumberReader) and read.regrouped:
                    self.notes.add(
                        f"{column} has thousands marks that look like its decimal mark; "
                        "the last in each number was taken as the decimal one",
                        self.place(number),
                    )
                    read.regrouped = ""
            arrays.append(np.array(values, np.float64))
        return Block(arrays, lambda row: self.place(data[row].number))

    def _data(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of data, each at least as wide as the columns."""
        start, width = self.layout.start, len(self.columns)
        headed = any(self.layout.headings)
        preamble = {tuple(row.cells) for row in self.layout.above}
        for row in rows:
            number, cells, comment = row
            if number < start or comment or not any(cells):
                continue
            used = filled(cells)
            if tuple(cells) in preamble:
                self.notes.add("a repeated header was skipped", self.place(number))
                continue
            if used == 1 < len(self.layout.numeric) and not self._is_cell(cells[0]):
                self.notes.add("a line of text among the data was skipped", self.place(number))
                continue
            if cells[0].lower().rstrip(":") in _SUMMARIES:
                self.notes.add(f"a {cells[0]!r} row was skipped", self.place(number))
                continue
            if used > width and (self.delimiter == " " or any(map(is_value, cells[width:used]))):
                self.fail(
                    f"has {used} cells, but {'the header has' if headed else 'other rows have'} "
                    f"{width}. If decimal commas are the cause, save the file with semicolons",
                    self.place(number),
                )
            if len(cells) < width:
                # Between spaces, nothing tells which cell is the absent one.
                unsure = self.delimiter == " " and len(cells) <= max(self.layout.numeric)
                row = Row(number, ([] if unsure else cells) + [""] * width)
            yield row

    @staticmethod
    def _is_cell(text: str) -> bool:
        return is_value(text) or numbers.is_missing(text)
