"""What the user can say about a file when the file does not say it itself."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

# The column flags of the kinds that ship. Any other input is chosen with --input.
_COLUMNS = {
    "time": "numbers, clock times or date-times",
    "stroke": "the shortening from rest length",
    "length": "the actuator's length, in place of stroke",
    "pressure": "gauge pressure",
    "angle": "a joint's or a bellows' angle",
    "bending": "a link's bending stress",
    "shear": "a link's shear stress",
}


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)  # {"time": "1:ms"}
    sample_rate_hz: float | None = None
    trust_units: bool = False
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def add_format_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("file format (found from the file unless given)")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    group.add_argument("--sheet", metavar="NAME_OR_NUMBER", help="the sheet of a workbook")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Everything that `Recording` can be told."""
    group = parser.add_argument_group(
        "columns",
        "COLUMN is NAME_OR_NUMBER[:UNIT], counted from 1, such as 6:kPa. "
        "A header such as time_s,stroke_mm,pressure_bar needs no flags.",
    )
    for name, meaning in _COLUMNS.items():
        group.add_argument(f"--{name}", metavar="COLUMN", dest=f"{name}_column", help=meaning)
    group.add_argument(
        "--input", metavar="NAME=COLUMN", action="append", type=_named_column, dest="named_columns",
        help="an input of your own kind of actuator",
    )  # fmt: skip
    group.add_argument(
        "--sample-rate-hz", metavar="HZ", type=float, help="evenly spaced rows, in place of time"
    )
    group.add_argument("--dates", choices=("dmy", "mdy"), help="how to read 01/02/2025")
    group.add_argument(
        "--trust-units", action="store_true", help="accept values that look like another unit"
    )
    add_format_flags(parser)


def flag_for(name: str) -> str:
    """What the user types before a column to choose it for `name`."""
    return f"--{name} " if name in _COLUMNS or name == "column" else f"--input {name}="


def options_from(args: argparse.Namespace) -> Options:
    given = vars(args)
    columns = {name: given[key] for name in _COLUMNS if given.get(key := f"{name}_column")}
    others = {each.name: given[each.name] for each in fields(Options)[1:] if each.name in given}
    return Options(columns | dict(given.get("named_columns") or ()), **others)


def _named_column(text: str) -> tuple[str, str]:
    name, _, column = text.partition("=")
    if not (name and column):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=COLUMN")
    return name.lower(), column
