"""What a maintainer does to the fleet. Each action ends in the maintenance log."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, Self

from myolife.alerts.ledger import read_standing
from myolife.errors import InputError
from myolife.service import logbook
from myolife.service.commander import Unanswered, restoring, validate
from myolife.service.database import Database
from myolife.service.fleet import Fleet, Row
from myolife.service.logbook import Entry
from myolife.service.shelf import Shelf
from myolife.service.succession import settle

log = logging.getLogger(__name__)

MOST_NOTE, MOST_SERIAL = 500, 64

Command = Callable[[str, str, dict[str, Any]], dict[str, Any]]  # device, command, arguments


class Declined(ConnectionError):
    """The device, or the state of the fleet, does not allow it. Nothing was changed."""


class Unknown(InputError):
    """The data holds no such muscle, device or alert."""


class Upkeep:
    """Works beside a running service or without one. `command` reaches the devices.

    Every action takes `note` and `serial`, and returns its entry in the log.
    """

    def __init__(self, data: Path, command: Command) -> None:
        self._data = data
        self._command = command
        with ExitStack() as stack:
            self._database = stack.enter_context(closing(Database(data, guest=True)))
            self._fleet = stack.enter_context(Fleet(data))
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def note(self, device: str, channel: str, **remarks: str | None) -> Entry:
        """Only add to the log, as for an inspection or to give a muscle its serial number."""
        entry = _entry("note", self._muscle(device, channel), "Noted.", **remarks)
        if not (entry["note"] or entry["serial"]):
            raise InputError("give a note or a serial number")
        with self._database.transaction() as sql:
            return logbook.write(sql, entry)

    def replace(
        self, device: str, channel: str, ended: str, muscle: str | None = None, **remarks: Any
    ) -> Entry:
        """A new muscle has been fitted; `serial` is that one's.

        `muscle` names the old one. If it has vanished, its successor goes on counting.
        """
        arguments = {"channel": channel, "ended": ended}
        validate(device, "replace", arguments)
        old = self._muscle(device, channel, muscle)
        if old["ended"]:
            raise Declined(f"muscle {old['muscle']} has already ended as {old['ended']}")
        entry = _replaced(old, ended, **remarks)
        if old["current"]:
            return self._on_device(entry, "replace", arguments)
        entry["successor"] = self._muscle(device, channel)["muscle"]
        with self._database.transaction() as sql:
            _close(sql, [old], ended)
            return logbook.write(sql, entry)

    def restore(
        self, device: str, channel: str, muscle: str | None = None, **remarks: Any
    ) -> Entry:
        """Give a board back the total that it lost."""
        arguments = restoring(self._fleet, device, channel, muscle)
        lost = self._muscle(device, channel, arguments["muscle"])
        return self._on_device(_restored(lost, **remarks), "restore", arguments)

    def retire(self, device: str, channel: str | None = None, **remarks: Any) -> Entry:
        """Take a board that is gone, or one channel, out of the fleet until it reports again."""
        rows = [
            row
            for row in self._fleet.muscles(f"{device}/", ended=True)
            if row["device"] == device and channel in (None, row["channel"])
        ]
        name = device if channel is None else f"{device}/{channel}"
        if not any(row["current"] for row in rows):
            raise Unknown(f"the fleet has no {name}")
        if not all(row["stale"] for row in rows if row["current"]):
            raise Declined(f"{name} is still reporting: switch it off, and wait until it is stale")
        about = {"device": device, "channel": channel}
        entry = _entry("retire", about, f"Retired {name}.", **remarks)
        with self._database.transaction() as sql:
            _close(sql, rows, "retired")
            return logbook.write(sql, entry)

    def start_afresh(self, device: str) -> None:
        """For a simulated board, which has new muscles at each start: close the last run's."""
        rows = self._fleet.muscles(f"{device}/", ended=True)
        with self._database.transaction() as sql:
            _close(sql, [row for row in rows if row["device"] == device], "retired")

    def acknowledge(self, alert: str, **remarks: Any) -> Entry:
        """Say that someone has seen to the alert with this id. It stands until its cause ends."""
        found = next((each for each in read_standing(self._data) if each["id"] == alert), None)
        if found is None:
            raise Unknown(f"no alert with the id {alert!r} stands")
        entry = _entry("acknowledge", found, f"Acknowledged: {found['text']}", **remarks)
        with self._database.transaction() as sql:
            return logbook.write(sql, entry | {"alert": alert})

    def _muscle(self, device: str, channel: str, muscle: str | None = None) -> Row:
        try:
            return self._fleet.muscle(device, channel, muscle)
        except KeyError as error:
            raise Unknown(f"the data holds no muscle {error.args[0]}") from None

    def _on_device(self, entry: Entry, command: str, arguments: dict[str, Any]) -> Entry:
        """The entry is written first, so that no total ever changes without a record of it."""
        with self._database.transaction() as sql:
            entry = logbook.write(sql, entry, confirmed=False)
        try:
            answer = self._command(entry["device"], command, arguments)
            if not answer["ok"]:
                raise Declined(f"{entry['device']} refused: {answer.get('error')}")
        except Unanswered:
            raise
        except (OSError, InputError):
            with self._database.transaction() as sql:
                logbook.withdraw(sql, entry)
            raise
        with self._database.transaction() as sql:
            return logbook.confirm(sql, entry)


def logged(data: Path, command: Command, device: str, name: str, arguments: Row) -> dict[str, Any]:
    """Send a bare command, and log it if it is upkeep. Trouble with the log never holds it up."""
    entry = None
    if name in ("replace", "restore"):
        with suppress(InputError, KeyError, sqlite3.Error), Fleet(data) as fleet:
            row = fleet.muscle(device, arguments["channel"], arguments.get("muscle"))
            entry = _replaced(row, arguments["ended"]) if name == "replace" else _restored(row)
    answer = command(device, name, arguments)
    if entry and answer["ok"]:
        try:
            with closing(Database(data, guest=True)) as database, database.transaction() as sql:
                logbook.write(sql, entry)
        except (InputError, sqlite3.Error) as error:
            log.warning("%s is done, but not in the maintenance log: %s", name, error)
    return answer


def _entry(
    action: str, about: Row, text: str, note: str | None = None, serial: str | None = None
) -> Entry:
    entry = {"action": action, "text": text}
    entry |= {key: about.get(key) for key in ("device", "channel", "muscle")}  # type: ignore[misc]
    return entry | {
        "note": _checked(note, "note", MOST_NOTE),
        "serial": _checked(serial, "serial number", MOST_SERIAL),
    }


def _replaced(old: Row, ended: str, **remarks: Any) -> Entry:
    text = f"Replaced muscle {old['muscle']} as {ended}, at {_lives(old['damage'])}."
    return _entry("replace", old, text, **remarks) | {"ended": ended, "was": old["damage"]}


def _restored(lost: Row, **remarks: Any) -> Entry:
    text = f"Restored muscle {lost['muscle']}, which had reached {_lives(lost['damage'])}."
    return _entry("restore", lost, text, **remarks)


def _checked(text: str | None, name: str, most: int) -> str | None:
    text = (text or "").strip()
    if len(text) > most:
        raise InputError(f"a {name} may hold {most} characters, not {len(text)}")
    return text.encode(errors="replace").decode() or None  # a lone surrogate cannot be stored


def _lives(damage: float) -> str:
    return f"{damage:.4g} median lives"


def _close(sql: sqlite3.Connection, rows: list[Row], ended: str) -> None:
    """End muscles whose device cannot be asked to."""
    shelf = Shelf(sql)
    for row in rows:
        records = shelf.channel(row["device"], row["channel"])
        record = records[row["muscle"]]
        record.ended, record.gone = record.ended or ended, True
        settle(records)
    shelf.save()
