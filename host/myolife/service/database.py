"""The SQLite file in a data folder: its schema, its version, and who may write to it."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from myolife.errors import InputError

FILE = "myolife.sqlite"
VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE settings (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE devices (
    device TEXT PRIMARY KEY, online INTEGER, muscles INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;
CREATE TABLE muscles (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, channel TEXT NOT NULL, muscle TEXT NOT NULL,
    current INTEGER, condition TEXT, urgency REAL, seen_ms INTEGER, change INTEGER, robot TEXT,
    UNIQUE (device, channel, muscle)
);
-- Apart from `muscles`, so that sorting and searching the fleet reads little.
CREATE TABLE records (id INTEGER PRIMARY KEY, row BLOB, record BLOB);
CREATE TABLE history (
    muscle INTEGER, report INTEGER, step BLOB, cycles BLOB, PRIMARY KEY (muscle, report)
) WITHOUT ROWID;
CREATE TABLE histograms (muscle INTEGER PRIMARY KEY, cycles BLOB);
CREATE TABLE events (
    muscle INTEGER, time_ms INTEGER, type TEXT, text TEXT, UNIQUE (muscle, time_ms, type, text)
);
CREATE TABLE spool (id INTEGER PRIMARY KEY AUTOINCREMENT, points INTEGER, lines BLOB);
INSERT INTO settings VALUES ('identity', lower(hex(randomblob(6)))), ('change', 0);
PRAGMA user_version = {VERSION};
COMMIT;
"""


def _take(folder: Path, wait_s: float) -> sqlite3.Connection | None:
    """A lock that the system drops with its process, on every platform. None if it is held."""
    lock = sqlite3.connect(folder / "lock", wait_s, isolation_level=None, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        return None
    return lock


def in_use(folder: Path) -> bool:
    """Whether a service is running on this folder."""
    if lock := _take(folder, 0):
        lock.close()
    return lock is None


def execute_rows(sql: sqlite3.Connection, statement: str, rows: list[Any]) -> None:
    """Run `statement` with `{}` standing for VALUES of many rows.

    Unlike `executemany`, it does not need the GIL back after each row, so other threads can work.
    """
    at = 0
    while left := len(rows) - at:
        size = min(1 << left.bit_length() - 1, 256)  # few sizes, so that each is compiled once
        values = ",".join([f"({','.join('?' * len(rows[0]))})"] * size)
        flat = list(chain.from_iterable(rows[at : at + size]))
        sql.execute(statement.format(f"VALUES {values}"), flat)
        at += size


class Database:
    """One connection, which threads take in turn. A folder has one writer and any readers."""

    def __init__(self, folder: Path, write: bool = False) -> None:
        path = folder / FILE
        self._turn = threading.RLock()
        self._lock = None
        self.rollbacks = 0
        if write:
            folder.mkdir(parents=True, exist_ok=True)
        elif not path.is_file():
            raise InputError(f"{folder}: holds no myolife data; give the --data of serve or demo")
        try:
            if write:
                self._lock = _take(folder, 0.5)
                if self._lock is None:
                    raise InputError(f"{folder}: another myolife is using it; give each its own")
            uri = f"{Path(os.path.abspath(path)).as_uri()}?mode={'rwc' if write else 'ro'}"
            self._sql = sqlite3.connect(
                uri, 30, isolation_level=None, check_same_thread=False, uri=True
            )
            self._prepare(path, write)
        except (sqlite3.Error, InputError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise InputError(f"{path}: {error}") from None

    def _prepare(self, path: Path, write: bool) -> None:
        (version,) = self._sql.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise InputError(f"{path}: format {version} is newer than this myolife; upgrade it")
        if not write:
            if not version:
                raise InputError(f"{path}: holds no myolife data")
            return
        self._sql.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -16000;"
            "PRAGMA wal_autocheckpoint = 16000; PRAGMA journal_size_limit = 100000000;"
        )
        if not version:
            self._sql.executescript(_SCHEMA)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Reads see one moment. Writes are on the disk when the block ends, or not made at all."""
        with self._turn:
            if self._sql.in_transaction:
                yield self._sql
                return
            self._sql.execute("BEGIN")
            try:
                yield self._sql
                self._sql.execute("COMMIT")
            except BaseException:
                self.rollbacks += 1
                self._sql.rollback()
                raise

    def get(self, name: str, default: Any = None) -> Any:
        with self.transaction() as sql:
            found = sql.execute("SELECT value FROM settings WHERE name = ?", [name]).fetchone()
        return found[0] if found else default

    def set(self, name: str, value: Any) -> None:
        with self.transaction() as sql:
            sql.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [name, value])

    def close(self) -> None:
        with self._turn:
            for connection in (getattr(self, "_sql", None), self._lock):
                if connection:
                    connection.close()
