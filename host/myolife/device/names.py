"""Names of devices, channels, robots and sensors. They end up in topics and file names."""

import re
from collections.abc import Iterable

from myolife.tomlfile import Table

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}")


def read_name(table: Table, key: str, taken: Iterable[str] = ()) -> str:
    name = table.text(key).strip()
    if not _NAME.fullmatch(name):
        table.fail(
            key, f"= {name!r} must be 1 to 32 of A-Z a-z 0-9 _ . -, starting with a letter or digit"
        )
    if name.lower() in map(str.lower, taken):  # some file systems ignore case
        table.fail(key, f"= {name!r} is used twice")
    return name
