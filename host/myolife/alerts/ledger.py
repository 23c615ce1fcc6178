"""What has been raised and what is still to be sent, on disk so that a restart repeats nothing."""

import json
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from myolife.errors import InputError
from myolife.service.database import open_to_read

FILE = "alerts.sqlite"
VERSION = 1
MOST_WAITING = 50_000  # for each route; beyond it the oldest go

Subject = tuple[str, str, str]  # device, channel, type

_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS standing (
    device TEXT, channel TEXT, type TEXT, alert TEXT NOT NULL, PRIMARY KEY (device, channel, type));
CREATE TABLE IF NOT EXISTS outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT, route TEXT NOT NULL, alert TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS outbox_by_route ON outbox (route, number);
PRAGMA user_version = {VERSION};
"""


def read_standing(data: Path) -> list[dict[str, Any]]:
    """The alerts that stand in a data folder, with or without a running service."""
    if not (path := data / FILE).is_file():
        return []
    try:
        with closing(open_to_read(path)) as sql:
            return [json.loads(text) for (text,) in sql.execute("SELECT alert FROM standing")]
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from None


class Ledger:
    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        try:
            self._db = sqlite3.connect(path, check_same_thread=False)
            if self._db.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise InputError(f"{path}: written by a newer myolife; upgrade myolife")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.executescript(_SCHEMA)
            rows = self._db.execute("SELECT * FROM standing").fetchall()
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{path}: {error}; move it away, and standing alerts are raised once more"
            ) from None
        self._standing = {(row[0], row[1], row[2]): json.loads(row[3]) for row in rows}

    def standing(self) -> dict[Subject, dict[str, Any]]:
        """The latest alert of each subject that has not cleared."""
        with self._lock:
            return dict(self._standing)

    def record(self, alerts: list[dict[str, Any]], routes: Iterable[str]) -> None:
        """Note the changes and queue them, both or neither."""
        texts = [json.dumps(alert) for alert in alerts]
        subjects = [(each["device"] or "", each["channel"] or "", each["type"]) for each in alerts]
        with self._lock:
            with self._db as db:
                for subject, alert, text in zip(subjects, alerts, texts, strict=True):
                    db.execute(
                        "DELETE FROM standing WHERE (device, channel, type) = (?,?,?)", subject
                    )
                    if alert["active"]:
                        db.execute("INSERT INTO standing VALUES (?,?,?,?)", (*subject, text))
                for route in routes:
                    db.executemany(
                        "INSERT INTO outbox (route, alert) VALUES (?,?)",
                        [(route, text) for text in texts],
                    )
                    db.execute(
                        "DELETE FROM outbox WHERE number IN (SELECT number FROM outbox "
                        "WHERE route = ? ORDER BY number DESC LIMIT -1 OFFSET ?)",
                        (route, MOST_WAITING),
                    )
            for subject, alert in zip(subjects, alerts, strict=True):
                if alert["active"]:
                    self._standing[subject] = alert
                else:
                    self._standing.pop(subject, None)

    def oldest(self, route: str) -> tuple[int, dict[str, Any]] | None:
        with self._lock:
            row = self._db.execute(
                "SELECT number, alert FROM outbox WHERE route = ? ORDER BY number LIMIT 1", (route,)
            ).fetchone()
        return (row[0], json.loads(row[1])) if row else None

    def settle(self, number: int) -> None:
        with self._lock, self._db as db:
            db.execute("DELETE FROM outbox WHERE number = ?", (number,))

    def waiting(self, route: str) -> int:
        with self._lock:
            query = "SELECT count(*) FROM outbox WHERE route = ?"
            return self._db.execute(query, (route,)).fetchone()[0]

    def close(self) -> None:
        with self._lock:
            self._db.close()
