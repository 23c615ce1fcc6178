"""How the muscles of one channel follow each other."""

from myolife.service.record import Record


def settle(records: dict[str, Record]) -> None:
    """Work out how a channel's muscles ended, and which of them is on it now."""
    replaced = set()
    for record in records.values():
        previous = record.report.previous
        old = records.get(previous.muscle) if previous else None
        # One that has reported after its successor has been restored since.
        if previous and old and (old.report.ended or old.report.order < record.report.order):
            old.ended = old.report.ended or previous.ended
            replaced.add(previous.muscle)
    current = max(
        (record for record in records.values() if not record.gone),
        key=lambda record: (
            record.report.muscle not in replaced,
            record.seen_ms,
            not record.ended,
            record.report.time_ms,
        ),
        default=None,
    )
    for record in records.values():
        record.current = record is current
