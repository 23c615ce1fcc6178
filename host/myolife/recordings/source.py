"""What every file format comes down to: columns, read in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, NoReturn

from myolife.curves import Floats
from myolife.errors import InputError
from myolife.recordings import units

BLOCK_ROWS = 131_072


@dataclass
class Column:
    index: int
    heading: str = ""  # as written
    name: str = ""  # lower case, without the unit
    unit: str | None = None
    stamps: str | None = None  # "date", "clock" or "datetime": the values come as seconds
    numeric: bool = True

    @classmethod
    def headed(cls, index: int, heading: str, unit: str | None = None) -> "Column":
        """`unit` is stated apart from the heading. If the two disagree, the column has none."""
        name, own = units.split_heading(heading)
        unit = units.known(unit) or unit or None
        if units.known(own) and units.known(unit) and own != unit:
            return cls(index, heading.strip(), name, f"{own} or {unit}")
        return cls(index, heading.strip(), name, units.known(own) or unit or own)

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.heading[:60]!r})" if self.heading else "")


class Block(NamedTuple):
    values: list[Floats]  # NaN where a cell is empty
    place: Callable[[int], str]  # a row's place in the file: "line 12"


class Notes:
    """What was left out or assumed. Each kind is told once, with a count and its first place."""

    def __init__(self) -> None:
        self._kinds: dict[str, tuple[str, int]] = {}

    def add(self, text: str, place: str = "", times: int = 1) -> None:
        first, count = self._kinds.get(text, (place, 0))
        self._kinds[text] = first, count + times

    def __iter__(self) -> Iterator[str]:
        for text, (place, count) in self._kinds.items():
            more = f" and {count - 1:,} more" if count > 1 else ""
            yield f"{place}{more}: {text}" if place else text


class Source(ABC):
    """One open file. Reading it again starts from its beginning."""

    columns: list[Column]

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes = Notes()
        self.done = 0.0  # the share that has been read

    @abstractmethod
    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        """The values of `columns`, each in its own unit."""

    def texts(self) -> Iterator[tuple[str, list[str]]]:
        """Each row's place and its cells as text."""
        for block in self.blocks(self.columns):
            for row, values in enumerate(zip(*(v.tolist() for v in block.values), strict=True)):
                yield block.place(row), ["" if value != value else repr(value) for value in values]

    def number(self, column: Column, text: str) -> float:
        """A cell from `texts`. Raises ValueError."""
        return float(text or "nan")

    def fail(self, cause: str, place: str = "") -> NoReturn:
        raise InputError(f"{self.path}: {place}{': ' if place else ''}{cause}") from None

    def told(self) -> list[str]:
        return [f"{self.path}: {note}" for note in self.notes]


def rows_from(first: int) -> Callable[[int], str]:
    return lambda row: f"row {first + row + 1}"
