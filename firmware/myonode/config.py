"""Reads the config that `myolife deploy` has written."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILE = "myolife.json"


def load() -> dict:
    with open(_FILE) as file:
        return json.load(file)


def compact(value: "Any", seen: list) -> "Any":
    """`value` with one copy of each text, list and table. Channels repeat most of theirs."""
    if isinstance(value, dict):
        value = {compact(key, seen): compact(item, seen) for key, item in value.items()}
    elif isinstance(value, list):
        value = [compact(item, seen) for item in value]
    elif not isinstance(value, str):
        return value
    for twin in seen:
        if twin == value and repr(twin) == repr(value):  # pins [4, 16] are not ranges [4.0, 16.0]
            return twin
    seen.append(value)
    return value
