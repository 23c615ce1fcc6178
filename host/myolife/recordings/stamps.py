"""Dates and clock times in cells, as seconds."""

import math
import re
from collections.abc import Iterable
from datetime import date

from myolife.recordings.numbers import is_missing

DAY_S = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- ][a-z]{3,9}[- ](?:\d{4}|\d\d)|[a-z]{3,9} \d\d?,? \d{4}"
)
_STAMP = re.compile(
    rf"(?P<date>{DATE})?(?:(?(date)(?:T|_|,? +))(?P<first>\d+):(?P<second>[0-5]\d)"
    r"(?::(?P<third>[0-5]\d|60))?(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{3}))? ?(?P<half>[ap]m)?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?",
    re.I,
)


def stamp_kind(cell: str) -> str | None:
    found = _STAMP.fullmatch(cell)
    if not (cell and found):
        return None
    return "clock" if not found["date"] else "datetime" if found["first"] else "date"


def _days(text: str) -> dict[str, int]:
    """Days since 1970, for each order of day and month in which `text` is a date."""
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        readings = dict.fromkeys(("dmy", "mdy"), parts)
    else:
        year = parts[2] if len(parts[2]) == 4 else f"20{parts[2]}"
        readings = {"dmy": [year, parts[1], parts[0]], "mdy": [year, parts[0], parts[1]]}
        if "." in text or parts[1].isalpha():
            readings["mdy"] = readings["dmy"]
        elif parts[0].isalpha():
            readings["dmy"] = readings["mdy"]
    days = {}
    for order, (year, month, day) in readings.items():
        try:
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            days[order] = date(int(year), number, int(day)).toordinal() - _EPOCH
        except ValueError:
            continue
    return days


class StampReader:
    """Reads one column's cells, in order.

    Only differences of time matter, so 01/02/2025 needs no decision until the date changes. Then
    the order that makes it the next day wins; if neither does, the user is asked.
    """

    def __init__(self, order: str | None, sample: Iterable[str]) -> None:
        self._orders = [order] if order else ["dmy", "mdy"]
        for text in {found["date"] for cell in sample if (found := _STAMP.fullmatch(cell))}:
            if text and (fitting := [each for each in self._orders if each in _days(text)]):
                self._orders = fitting
        self._text = ""
        self._readings: dict[str, int] = {}
        self._day = 0

    def __call__(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError."""
        found = _STAMP.fullmatch(cell)
        if not (cell and found):
            if is_missing(cell):
                return math.nan
            raise ValueError(f"{cell[:40]!r} is not a date or a time")
        text, first, second, third, fraction, millis, half, zone, zone_minutes = found.groups()
        seconds = float(f"0.{fraction or millis or 0}")
        if first and not third and fraction and not text:  # 59:07.5, as spreadsheets show it
            seconds += int(first) * 60 + int(second)
        elif first:
            hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
            seconds += hours * 3600 + int(second) * 60 + int(third or 0)
        if zone:
            seconds -= int(zone) * 3600 + int(zone[0] + (zone_minutes or "0")) * 60
        if text and text != self._text:
            self._turn_to(text)
        return seconds + (self._day * DAY_S if text else 0)

    def _turn_to(self, text: str) -> None:
        readings = _days(text)
        orders = [order for order in self._orders if order in readings]
        if not orders:
            raise ValueError(f"{text!r} is not a date; see --dates dmy or --dates mdy")
        if self._readings:
            steps = {order: readings[order] - self._readings[order] for order in orders}
            if len(set(steps.values())) > 1:
                orders = [order for order in orders if steps[order] == 1]
            if not orders:
                raise ValueError(
                    f"{text!r} may be day or month first; say which with --dates dmy or --dates mdy"
                )
            self._day += steps[orders[0]]
        else:
            self._day = readings[orders[0]]
        self._orders, self._text, self._readings = orders, text, readings
