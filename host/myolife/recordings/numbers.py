"""Numbers as they are written in cells: either decimal mark, thousands marks, odd signs, a unit."""

import math
import re
import unicodedata
from collections.abc import Iterable

from myolife.recordings import units

_MISSING = re.compile(
    r"|[-–—?.]+|[+-]?(nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|#[a-z/0]+[!?]|#n/a|#nv|#{3,}", re.I
)
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s?(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)"
    r"(?P<power>[eE][+-]?\d+)?(?P<minus>-?)\s*(?P<unit>[^\d\s.,;:|+-][^\s,;|]*)?"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
ASK_DECIMAL = "say which with --decimal point or --decimal comma"


def is_missing(cell: str) -> bool:
    """Empty, or one of the ways in which loggers and spreadsheets say that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def split_number(cell: str) -> tuple[str, str, str, str] | None:
    """Sign, digits with their marks, exponent and unit; None if the cell is no number."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    bracketed = cell[:1] == "(" and cell[-1:] == ")"
    found = _NUMBER.fullmatch(cell[1:-1] if bracketed else cell)
    if not found or bracketed + bool(found["sign"]) + bool(found["minus"]) > 1:
        return None
    unit = units.stated_unit(found["unit"]) if found["unit"] else ""
    if unit is None:
        return None
    sign = "-" if bracketed or found["minus"] else found["sign"]
    return sign, re.sub("[ '’]", "", found["digits"]), found["power"] or "", unit


def proven_marks(digits: Iterable[str]) -> set[str]:
    """The marks that can only be decimal ones: 0,5 and 1.25 prove it, 1,250 does not."""
    marks = set()
    for text in digits:
        last = max(text.rfind("."), text.rfind(","))
        if last >= 0 and not _GROUPED[text[last]].fullmatch(text):
            marks.add(text[last])
    return marks


def likely_mark(digits: list[str], delimiter: str | None) -> str | None:
    """The decimal mark of a column such as 1.250, 2.500 when nothing in the file proves one.

    Raises ValueError if it could as well be a thousands mark.
    """
    marked = [text for text in digits if not text.isdigit()]
    if not marked:
        return None
    mark = "," if "," in marked[0] else "."
    # Semicolons come from countries with decimal commas, where 998, 999, 1.000 is a count.
    usual = len(marked) == len(digits) if delimiter == ";" else mark == "."
    if usual and all(text.count(mark) == 1 for text in marked):
        return mark
    raise ValueError(f"{marked[0]!r} may hold a decimal or a thousands mark; {ASK_DECIMAL}")


class NumberReader:
    """Reads one column's cells. With no `mark`, a point is decimal and a comma is refused."""

    def __init__(self, mark: str | None, unit: str | None = None) -> None:
        self.mark = mark
        self.regrouped = ""  # the latest cell whose last point was taken as the decimal one
        self._unit = unit

    def __call__(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError."""
        if "_" not in cell and not (self.mark == "," and "." in cell):
            try:
                return float(cell.replace(",", ".") if self.mark == "," else cell)
            except ValueError:
                pass
        if is_missing(cell):
            return math.nan
        parts = split_number(cell)
        if not parts:
            raise ValueError(f"{cell[:40]!r} is not a number")
        sign, digits, power, unit = parts
        scale = units.factor(unit, self._unit or "") if unit else 1.0
        if scale is None:
            raise ValueError(f"{cell!r} is not in the unit of the rest of its column")
        return float(sign + self._plain(digits, cell) + power) * scale

    def _plain(self, digits: str, cell: str) -> str:
        if self.mark is None and not proven_marks([digits]) <= {"."}:
            raise ValueError(f"{cell!r} is the first number with a comma; {ASK_DECIMAL}")
        mark = self.mark or "."
        other = _OTHER[mark]
        whole, _, fraction = digits.rpartition(mark) if mark in digits else (digits, "", "")
        if self.mark and _GROUPED[mark].fullmatch(digits) and mark in whole:
            # 1002.000, after a trip through a spreadsheet that took the point for a thousands mark.
            self.regrouped = cell
            whole = whole.replace(mark, "")
        elif self.mark and _GROUPED[other].fullmatch(whole):
            whole = whole.replace(other, "")
        if not (whole + fraction).isdigit():
            raise ValueError(f"{cell!r} does not fit the file's decimal mark; {ASK_DECIMAL}")
        return f"{whole}.{fraction}"
