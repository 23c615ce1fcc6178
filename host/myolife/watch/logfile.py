"""Follows a log file through rotation, and from where the last run left it.

A file is known by its contents, since rotation renames it, copies it, or gives its inode to
another. It is not held open, which on Windows would keep its logger from rotating it.
"""

import glob
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from myolife.watch.inbox import TAKEN_BYTES
from myolife.watch.inlets import Inlet, Lines, Splitter
from myolife.watch.samples import Json

LOST = "ends of files that were gone before they could be checked for more"
_KNOWN_BYTES = 4096
_MOST_EARLIER = 16
_PACKED = (".gz", ".xz", ".bz2", ".zst", ".zip")


def _mark(file: BinaryIO, end: int) -> Json:
    """What tells a file that has these first `end` bytes from others."""
    crc, size = 0, min(end, _KNOWN_BYTES)
    for start in (0, end - size):
        file.seek(start)
        crc = zlib.crc32(file.read(size), crc)
    return {"end": end, "crc": crc, "inode": os.fstat(file.fileno()).st_ino}


def _holds(file: BinaryIO, mark: Json) -> bool:
    return _mark(file, mark["end"])["crc"] == mark["crc"]


class LogFile(Inlet):
    replayable = True

    def __init__(self, path: Path, saved: Json) -> None:
        """`saved` is the last run's bookmark. It also knows a few files that were read before."""
        super().__init__()
        self._path = path.absolute()
        self._unread = self._part = 0
        self._earlier = saved.get("earlier", [])
        if saved.get("file"):
            self._earlier = [saved["file"] | {"offset": saved.get("offset", 0)}, *self._earlier]
        self._begin({"end": 0, "crc": 0, "inode": None}, 0)
        named = [mark for mark in self._earlier if mark["path"] == str(self._path)]
        self.header = named[0]["header"] if named else []
        # One that was read under another name counts only if it now has this one.
        places = [(mark, self._find(mark, rotated=mark in named[:1])) for mark in self._earlier]
        if known := next((mark for mark, path in places if path), None):
            self._earlier.remove(known)
            self.header = known["header"]
            self._begin(known, known["offset"])
        elif named:
            self.skipped[LOST] += 1

    def _begin(self, mark: Json, offset: int) -> None:
        self._mark, self._at, self._part = mark, offset, self._part + 1
        self._splitter = Splitter(self.skipped, offset)

    def _rotated(self) -> Iterator[Path]:
        """What may be earlier parts of this log: log.csv.1, log-2025-01-31.csv."""
        for path in self._path.parent.glob(glob.escape(self._path.stem) + "?*"):
            if path != self._path and path.suffix not in _PACKED and path.is_file():
                yield path

    def _find(self, mark: Json, rotated: bool = True) -> Path | None:
        """Where the marked file is now. Of several copies, the original may have grown."""
        copy = None
        for path in chain([self._path], self._rotated() if rotated else ()):
            with suppress(OSError), path.open("rb") as file:
                if _holds(file, mark):
                    if mark["inode"] in (None, os.fstat(file.fileno()).st_ino):
                        return path
                    copy = copy or path
        return copy

    def _after(self, finished: Path) -> Path:
        """The next part of the log. Only a name that rotation gives can come before the log's."""
        since_ns = finished.stat().st_mtime_ns
        later = [
            (changed_ns, path)
            for path in self._rotated()
            if path.name.startswith(self._path.name)
            and path.name[len(self._path.name) :].strip("0123456789._-") == ""
            and (changed_ns := path.stat().st_mtime_ns) > since_ns
            and path.stat().st_size
        ]
        return min(later)[1] if later else self._path

    def take(self) -> Iterator[Lines]:
        try:
            lines = self._read_on()
            self.problem = None
        except OSError as error:
            lines, self.problem = None, error.strerror
        if lines:
            yield lines

    def _read_on(self) -> Lines | None:
        self._unread = 0
        path = self._find(self._mark)
        if path:
            with path.open("rb") as file:
                lines = self._read(file) if _holds(file, self._mark) else None
            if lines or path == self._path:
                return lines
        with (self._after(path) if path else self._path).open("rb") as file:
            if not file.read(1) or (not path and _holds(file, self._mark)):
                return None  # until the new file has begun, the old one may grow
            if not path:
                self.skipped[LOST] += 1
            self._splitter.tear()
            self._begin(_mark(file, 0), 0)
            return self._read(file)

    def _read(self, file: BinaryIO) -> Lines | None:
        file.seek(self._at)
        data = file.read(TAKEN_BYTES)
        self._at += len(data)
        self._unread = os.fstat(file.fileno()).st_size - self._at
        if not data:
            return None
        self._mark = _mark(file, self._at) | {"path": str(self._path)}
        bookmark = {
            "file": self._mark,
            "part": self._part,
            "earlier": self._earlier[:_MOST_EARLIER],
        }
        return self._splitter.feed(data, time.monotonic())._replace(bookmark=bookmark)

    def busy(self) -> bool:
        return self._unread > 0 and not self.problem

    def behind(self) -> str | None:
        return f"{self._unread / 1e6:,.0f} MB" if self._unread > 8 * TAKEN_BYTES else None
