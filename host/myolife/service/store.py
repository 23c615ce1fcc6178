"""Adds checked reports to the database, each exactly once."""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec

from myocore.miner import ONE_LIFE
from myolife.service import history
from myolife.service.bulk import execute_rows
from myolife.service.database import Database
from myolife.service.history import Step
from myolife.service.messages import Report, Status
from myolife.service.record import Record, within_tolerance
from myolife.service.shelf import MOST_EVENTS as MOST_EVENTS
from myolife.service.shelf import Key, Records, Shelf
from myolife.service.succession import settle
from myolife.service.verify import Checked

KEEP = 1000
MOST_DEVICES = 100_000
MOST_MUSCLES = 20_000  # of one device, over all time
MOST_TEXT = 500

STEP = msgspec.json.Decoder(Step)
_encode = msgspec.json.Encoder().encode


@dataclass
class Outcome:
    stored: list[Checked] = field(default_factory=list)
    late: list[Checked] = field(default_factory=list)  # older than the unthinned history
    refused: list[Checked] = field(default_factory=list)  # one muscle or device too many
    duplicates: int = 0


def set_status(sql: sqlite3.Connection, status: Status) -> bool:
    """False if there is no room for another device."""
    if not _admit_device(sql, status.device):
        return False
    sql.execute("UPDATE devices SET online = ? WHERE device = ?", [status.online, status.device])
    return True


def _admit_device(sql: sqlite3.Connection, device: str) -> bool:
    if sql.execute("SELECT 1 FROM devices WHERE device = ?", [device]).fetchone():
        return True
    if sql.execute("SELECT count(*) FROM devices").fetchone()[0] >= MOST_DEVICES:
        return False
    sql.execute("INSERT INTO devices (device) VALUES (?)", [device])
    return True


class Store:
    """A database's one writer of reports. Each is left with at most `keep` steps of history."""

    def __init__(self, database: Database, keep: int = KEEP) -> None:
        self._database = database
        self._keep = keep
        self._cache: Records = {}
        self._cached_at = 0, 0

    def add(
        self, batch: list[Checked], then: Callable[[Outcome], None] = lambda _: None
    ) -> Outcome:
        """`then` runs in the same transaction, when only SQLite's own work is left."""
        with self._database.transaction() as sql:
            # A rollback leaves the cache ahead of the disk, and a guest's write leaves it behind.
            now = self._database.rollbacks, sql.execute("PRAGMA data_version").fetchone()[0]
            if now != self._cached_at:
                self._cache, self._cached_at = {}, now
            return _Batch(sql, self._keep, self._cache).add(batch, then) if batch else Outcome()


class _Batch:
    """One transaction's reports."""

    def __init__(self, sql: sqlite3.Connection, keep: int, cache: Records) -> None:
        self._sql = sql
        self._keep = keep
        self._shelf = Shelf(sql, cache)
        self._records = self._shelf.records
        self._steps: list[tuple[int, int, bytes, bytes]] = []
        self._unsettled: set[tuple[str, str]] = set()

    def add(self, batch: list[Checked], then: Callable[[Outcome], None]) -> Outcome:
        outcome = Outcome()
        keys = [(each.report.device, each.report.channel, each.report.muscle) for each in batch]
        self._shelf.load(keys)
        for key, checked in zip(keys, batch, strict=True):
            found = self._records.get(key) or self._create(key, checked)
            if found is None:
                outcome.refused.append(checked)
            elif checked.report.order <= found[1].horizon:
                outcome.late.append(checked)
            elif self._add(*found, checked):
                outcome.stored.append(checked)
            else:
                outcome.duplicates += 1
        # Readers rely on it: when a muscle that is not in place changes, its whole channel does.
        earlier = {key[:2] for key, (_, record) in self._records.items() if not record.current}
        for device, channel in self._unsettled | earlier:
            settle(self._shelf.channel(device, channel))
        for number, record in self._records.values():
            if record.kept > self._keep:
                self._thin(number, record)
        self._shelf.save(lambda: then(outcome))
        self._write_steps()
        return outcome

    def _create(self, key: Key, checked: Checked) -> tuple[int, Record] | None:
        room = "UPDATE devices SET muscles = muscles + 1 WHERE device = ? AND muscles < ?"
        if not _admit_device(self._sql, key[0]):
            return None
        if not self._sql.execute(room, [key[0], MOST_MUSCLES]).rowcount:
            return None
        made = self._sql.execute(
            "INSERT INTO muscles (device, channel, muscle) VALUES (?,?,?)", key
        )
        self._records[key] = made.lastrowid or 0, Record(checked.report, checked.seen_ms)
        return self._records[key]

    def _add(self, number: int, record: Record, checked: Checked) -> bool:
        report, latest = checked.report, record.report
        order, latest_order = report.order, latest.order
        newest = order > latest_order or not record.reports
        shift = record.shift()
        if newest:
            if order == latest_order + 1:
                record.join(record.last_ends, checked.bases)
            if report.damage < latest.damage:
                self._note_fall(number, latest, report)
            if report.ended or report.previous != latest.previous:
                self._unsettled.add((report.device, report.channel))
        elif not self._fit_in(number, record, checked):
            return False
        record.add(checked, order, newest)
        a, b = report.values()
        points = report.evidence[checked.track][2] if report.evidence else None
        step = Step(
            time_ms=report.time_ms,
            operating_ms=report.operating_ms,
            damage=report.damage,
            margin=report.margin,
            halves=report.halves,
            a=a,
            b=b,
            gain=checked.gain,
            shift=record.shift() - shift,
            bases=checked.bases,
            ends=checked.ends,
            points=points,
        )
        self._steps.append((number, order, _encode(step), checked.cycles))
        for event in report.events:
            self._shelf.note(number, event.time_ms, event.type, event.text[:MOST_TEXT])
        return True

    def _fit_in(self, number: int, record: Record, checked: Checked) -> bool:
        """Join a report that is not the newest to its neighbours. False if it is a duplicate."""
        self._write_steps()
        order = checked.report.order
        around = "SELECT report, step FROM history WHERE muscle = ? AND report BETWEEN ? AND ?"
        near = dict(self._sql.execute(around, [number, order - 1, min(order + 1, 2**63 - 1)]))
        if order in near:
            return False
        if order - 1 in near:
            record.join(STEP.decode(near[order - 1]).ends, checked.bases)
        if order + 1 in near:
            record.join(checked.ends, STEP.decode(near[order + 1]).bases)
        return True

    def _write_steps(self) -> None:
        execute_rows(self._sql, "INSERT INTO history {}", self._steps)
        self._steps.clear()

    def _note_fall(self, number: int, before: Report, after: Report) -> None:
        if not within_tolerance(before.damage - after.damage, before.damage):
            was, now = before.damage / ONE_LIFE, after.damage / ONE_LIFE
            text = f"the device's total fell from {was:.6g} to {now:.6g} lives"
            self._shelf.note(number, after.time_ms, "total_fell", text)

    def _thin(self, number: int, record: Record) -> None:
        """Leave the newest half of `keep` as it is, and merge all before it into a quarter."""
        self._write_steps()
        sql = self._sql
        old = sql.execute(
            "SELECT report, step, cycles FROM history WHERE muscle = ? ORDER BY report LIMIT ?",
            [number, record.kept - self._keep // 2],
        ).fetchall()
        stored = sql.execute("SELECT cycles FROM histograms WHERE muscle = ?", [number]).fetchone()
        cycles = history.binned(history.gather(stored and stored[0], [row[2] for row in old]))
        sql.execute(
            "INSERT OR REPLACE INTO histograms VALUES (?,?)",
            [number, cycles.astype("<f8").tobytes()],
        )
        steps = [STEP.decode(row[1]) for row in old]
        staying = history.thin(steps, self._keep // 4)
        for step in steps:
            step.points = None
        record.horizon = old[-1][0]
        record.kept -= len(old) - len(staying)
        sql.execute("DELETE FROM history WHERE muscle = ? AND report <= ?", [number, old[-1][0]])
        self._steps += [(number, old[i][0], _encode(steps[i]), b"") for i in staying]
        self._write_steps()
