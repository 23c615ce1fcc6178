"""Reads the saved state back, at start-up. store.py gives the format."""

import json
import os
from binascii import crc32

from myonode.store import VERSION, Store


def _read(path: str) -> "list[dict] | None":
    """The file's records, or None unless it is whole."""
    lines: list[bytes] = []
    crc = 0
    with open(path, "rb") as file:
        for line in file:
            if line == b"%08x\n" % crc:
                return [json.loads(each) for each in lines] or None
            lines.append(line)
            crc = crc32(line, crc)
    return None


def newest_state(store: Store) -> "list[dict]":
    """Also tells `store` which generation that is, and whether the files were damaged."""
    try:
        os.mkdir(store.folder)
    except OSError:
        pass  # it exists, or else listing it fails too
    names = os.listdir(store.folder)
    newest: list[dict] = []
    for slot in (0, 1):
        path = store.path(slot)
        if path.rsplit("/", 1)[1] not in names:
            continue
        records = _read(path)
        if not records:
            store.damaged = True
        elif records[0]["v"] > VERSION:
            raise ValueError("the saved state is from newer firmware; deploy that again")
        elif records[0]["generation"] > store.generation:
            store.generation, newest = records[0]["generation"], records
    store.damaged = store.damaged and not newest
    return newest
