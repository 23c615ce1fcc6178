"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from myolife.kinds import Input

_FLEET = (
    "device channel muscle robot kind condition stale state trips damage b10_damage b10_s median_s "
    "cycles operating_s extrapolated_share scatter_assumed illustrative offline_damage agreement "
    "unverified_share seen_utc"
)
_HISTORY = ("operating_s", "cycles", "damage", "offline_damage", "verified")


def fleet_csv(rows: list[dict[str, Any]]) -> str:
    columns = _FLEET.split()
    flat = (
        row
        | (row["forecast"] or {})
        | {"trips": " ".join(row["trips"]), "seen_utc": _utc(row["seen_ms"])}
        for row in rows
    )
    return _csv(columns, ([row.get(column) for column in columns] for row in flat))


def history_csv(history: dict[str, list[Any]], inputs: Sequence[Input] | None) -> str:
    names = [each.key for each in inputs] if inputs else ["a", "b"]
    columns = [history[key] for key in (*_HISTORY, "a", "b")]
    rows = zip(map(_utc, history["time_ms"]), *columns, strict=True)
    return _csv(["time_utc", *_HISTORY, *names], rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # a spreadsheet would take it for a formula
    return value


def _utc(time_ms: int) -> str:
    moment = datetime.fromtimestamp(time_ms / 1000, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
