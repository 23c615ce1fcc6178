"""The device's saved state: two files, written in turn, so a cut write leaves the other whole.

{"v": 1, "generation": 41, ...}     the device
{"name": "m1", ...}                 one line for each channel
1c291ca3                            CRC-32 of the lines above
"""

import json
import os
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

VERSION = 1


def _read(path: str) -> "list[dict] | None":
    """The file's records, or None unless it is whole."""
    lines: list[bytes] = []
    crc = 0
    with open(path, "rb") as file:
        for line in file:
            if line == b"%08x\n" % crc:
                return list(map(json.loads, lines)) or None
            lines.append(line)
            crc = crc32(line, crc)
    return None


class Store:
    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.generation = 0
        self.damaged = False  # there were files, but none was whole

    def path(self, generation: int) -> str:
        return self.folder + ("/state-a", "/state-b")[generation % 2]

    def load(self) -> "list[dict]":
        """The newest whole state, device first; empty if there is none."""
        try:
            os.mkdir(self.folder)
        except OSError:
            pass  # it exists, or else listing it fails too
        names = os.listdir(self.folder)
        newest: list[dict] = []
        for slot in (0, 1):
            path = self.path(slot)
            if path.rsplit("/", 1)[1] not in names:
                continue
            records = _read(path)
            if not records:
                self.damaged = True
            elif records[0]["v"] > VERSION:
                raise ValueError("the saved state is from newer firmware; deploy that again")
            elif records[0]["generation"] > self.generation:
                self.generation, newest = records[0]["generation"], records
        self.damaged = self.damaged and not newest
        return newest

    def save(self, device: dict, channels: "Iterable[dict]") -> None:
        device["v"] = VERSION
        device["generation"] = self.generation + 1
        crc = 0
        with open(self.path(self.generation + 1), "wb") as file:
            for records in ((device,), channels):
                for record in records:
                    for part in (json.dumps(record).encode(), b"\n"):
                        file.write(part)
                        crc = crc32(part, crc)
            file.write(b"%08x\n" % crc)
        self.generation += 1  # only now: after a failed write, the good file must stay untouched
