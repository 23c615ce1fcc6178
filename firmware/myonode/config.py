"""Reads the config that `myolife deploy` has written."""

import gc
import json

from myocore import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILE = const("myolife.json")
_START_GARBAGE_BYTES = const(8000)


def load() -> dict:
    """From here on garbage is collected early, so that what lasts is packed at the heap's foot."""
    gc.threshold(_START_GARBAGE_BYTES)
    with open(_FILE) as file:
        return json.load(file)


def compact(config: dict) -> dict:
    """With one copy of each number, text, list and table. Channels repeat most of theirs."""
    seen: list = []
    config = _shared(config, seen)
    seen.clear()  # a stale pointer on the stack could keep it
    return config


def trim(config: dict) -> None:
    """Let go of what only the building needed."""
    for key in ("channels", "sources"):
        config[key].clear()  # and not just dropped: a stale pointer could keep it


def _shared(value: "Any", seen: list) -> "Any":
    if isinstance(value, dict):
        value = {_interned(key): _shared(item, seen) for key, item in value.items()}
    elif isinstance(value, list):
        value = [_shared(item, seen) for item in value][:]  # the copy has no spare room
    for twin in seen:
        if twin == value and repr(twin) == repr(value):  # pins [4, 16] are not ranges [4.0, 16.0]
            return twin
    seen.append(value)
    return value


def _interned(key: str) -> str:
    """The copy that the code will use too. MicroPython interns any name that it is asked for."""
    hasattr(json, key)
    return "%s" % key
