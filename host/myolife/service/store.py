"""Adds checked reports to the database, each exactly once."""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec

from myocore.miner import ONE_LIFE
from myolife.service import history
from myolife.service.database import Database, execute_rows
from myolife.service.history import Step
from myolife.service.messages import Report, Status
from myolife.service.record import Record, urgency, within_tolerance
from myolife.service.verify import Checked

KEEP = 1000
MOST_DEVICES = 100_000
MOST_MUSCLES = 20_000  # of one device, over all time
MOST_EVENTS = 500  # of one muscle
MOST_TEXT = 500
_CACHED, _CACHED_BYTES = 25_000, 4096  # records kept decoded, and the largest of them

RECORD = msgspec.json.Decoder(Record)
STEP = msgspec.json.Decoder(Step)
_encode = msgspec.json.Encoder().encode

Key = tuple[str, str, str]  # device, channel, muscle
Records = dict[Key, tuple[int, Record]]  # with their row numbers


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
    """A database's one writer of muscles. Each is left with at most `keep` steps of history."""

    def __init__(self, database: Database, keep: int = KEEP) -> None:
        self._database = database
        self._keep = keep
        self._cache: Records = {}
        self._rollbacks = database.rollbacks

    def add(
        self, batch: list[Checked], then: Callable[[Outcome], None] = lambda _: None
    ) -> Outcome:
        """`then` runs in the same transaction, when only SQLite's own work is left."""
        with self._database.transaction() as sql:
            if self._rollbacks != self._database.rollbacks:  # the cache is ahead of the disk
                self._cache, self._rollbacks = {}, self._database.rollbacks
            return _Batch(sql, self._keep, self._cache).add(batch, then) if batch else Outcome()


class _Batch:
    """The records that one batch touches: read once, changed in memory, and written once."""

    def __init__(self, sql: sqlite3.Connection, keep: int, cache: Records) -> None:
        self._sql = sql
        self._cache = cache
        self._keep = keep
        self._records: Records = {}
        self._steps: list[tuple[int, int, bytes, bytes]] = []
        self._unsettled: set[tuple[str, str]] = set()
        self._eventful: set[int] = set()

    def add(self, batch: list[Checked], then: Callable[[Outcome], None]) -> Outcome:
        outcome = Outcome()
        keys = [(each.report.device, each.report.channel, each.report.muscle) for each in batch]
        self._load(keys)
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
        for device, channel in self._unsettled:
            self._settle(device, channel)
        self._save(lambda: then(outcome))
        return outcome

    def _load(self, keys: list[Key]) -> None:
        self._records |= {key: self._cache.pop(key) for key in keys if key in self._cache}
        missing = {key for key in keys if key not in self._records}
        for number, blob in self._sql.execute(
            "SELECT muscles.id, record FROM json_each(?) AS wanted CROSS JOIN muscles"
            " ON device = json_extract(value, '$[0]') AND channel = json_extract(value, '$[1]')"
            " AND muscle = json_extract(value, '$[2]') JOIN records ON records.id = muscles.id",
            [_encode(missing).decode()],
        ):
            record = RECORD.decode(blob)
            report = record.report
            self._records[report.device, report.channel, report.muscle] = number, record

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
            if not record.current or report.ended or report.previous != latest.previous:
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
            self._note(number, event.time_ms, event.type, event.text[:MOST_TEXT])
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

    def _note(self, number: int, time_ms: int, kind: str, text: str) -> None:
        self._eventful.add(number)
        self._sql.execute(
            "INSERT OR IGNORE INTO events VALUES (?,?,?,?)", [number, time_ms, kind, text]
        )

    def _note_fall(self, number: int, before: Report, after: Report) -> None:
        if not within_tolerance(before.damage - after.damage, before.damage):
            was, now = before.damage / ONE_LIFE, after.damage / ONE_LIFE
            text = f"the device's total fell from {was:.6g} to {now:.6g} lives"
            self._note(number, after.time_ms, "total_fell", text)

    def _settle(self, device: str, channel: str) -> None:
        """Work out how a channel's muscles ended, and which of them is on it now."""
        known = "SELECT muscle FROM muscles WHERE device = ? AND channel = ?"
        keys = [(device, channel, name) for (name,) in self._sql.execute(known, [device, channel])]
        if any(key not in self._records for key in keys):
            self._load(keys)
        records = {key[2]: self._records[key][1] for key in keys}
        replaced = set()
        for record in records.values():
            previous = record.report.previous
            old = records.get(previous.muscle) if previous else None
            # One that has reported after its successor has been restored since.
            if previous and old and (old.report.ended or old.report.order < record.report.order):
                old.ended = old.report.ended or previous.ended
                replaced.add(previous.muscle)
        current = max(
            records.values(),
            key=lambda record: (
                record.report.muscle not in replaced,
                record.seen_ms,
                not record.ended,
                record.report.time_ms,
            ),
        )
        for record in records.values():
            record.current = record is current

    def _save(self, computed: Callable[[], None]) -> None:
        self._sql.execute("UPDATE settings SET value = value + 1 WHERE name = 'change'")
        (change,) = self._sql.execute("SELECT value FROM settings WHERE name = 'change'").fetchone()
        ranks, blobs = [], []
        for key, (number, record) in self._records.items():
            if record.kept > self._keep:
                self._thin(number, record)
            report = record.report = msgspec.structs.replace(
                record.report, evidence=None, events=()
            )
            row, blob = record.row(), _encode(record)
            rank = (record.current, urgency(row), row.pop("condition"), record.seen_ms)
            ranks.append((*rank, change, report.robot, number))
            blobs.append((number, _encode(row)[1:-1], blob))  # Fleet adds what depends on the time
            if record.current and len(blob) < _CACHED_BYTES and len(self._cache) < _CACHED:
                self._cache[key] = number, record
        computed()
        self._write_steps()
        execute_rows(
            self._sql,
            "UPDATE muscles SET (current, urgency, condition, seen_ms, change, robot) ="
            " (column1, column2, column3, column4, column5, column6) FROM ({}) WHERE id = column7",
            ranks,
        )
        execute_rows(
            self._sql,
            "INSERT INTO records {}"
            " ON CONFLICT (id) DO UPDATE SET row = excluded.row, record = excluded.record",
            blobs,
        )
        for number in self._eventful:
            self._sql.execute(
                "DELETE FROM events WHERE rowid IN (SELECT rowid FROM events WHERE muscle = ?"
                " ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                [number, MOST_EVENTS],
            )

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
