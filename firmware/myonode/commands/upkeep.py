"""The commands that change which actuator a channel is counting."""

from myocore.ledger import Ledger
from myonode import crew
from myonode.books import Books
from myonode.channel import Channel
from myonode.commands import Refused, whole
from myonode.state.history import History, new_identity


def replace(channel: Channel, channels: "list[Channel]", books: Books, message: dict) -> None:
    ended = message.get("ended")
    if ended not in ("failed", "retired"):
        raise Refused("ended must be failed or retired")
    _close(channel, channels, books, ended)
    channel.latch.clear()
    saved = channel.history.save()
    kept = {key: saved[key] for key in ("calibration", "model", "tare")}
    kept["ledger"] = {"muscle": new_identity(), "previous": _closing(channel.ledger, ended)}
    channel.fit(kept)


def restore(channel: Channel, channels: "list[Channel]", books: Books, message: dict) -> None:
    muscle = message.get("muscle")
    if not isinstance(muscle, str) or len(muscle) != 12 or muscle.strip("0123456789abcdef"):
        raise Refused("muscle must be 12 hexadecimal digits")
    for key in ("boot", "damage", "extrapolated", "halves", "operating_ms"):
        whole(message, key)
    whole(message, "valve_cycles", 0)
    if whole(message, "margin", 0) + message["extrapolated"] > message["damage"]:
        raise Refused("margin and extrapolated are parts of damage, and cannot exceed it")
    if message["boot"] >> 29:
        raise Refused("boot is too large")
    if muscle != channel.ledger.muscle:
        _close(channel, channels, books, "merged")
        channel.fit(restored(channel.history, message))
        books.boot = max(books.boot, message["boot"] + 1)


def _close(channel: Channel, channels: "list[Channel]", books: Books, ended: str) -> None:
    if channel.control.drives:
        crew.stop(channel, channels)
    channel.count(channel.feed.waiting)
    books.report(channel, ended)


def _closing(ledger: Ledger, ended: str) -> dict:
    """What the next actuator's reports say of this one."""
    return {
        "muscle": ledger.muscle,
        "ended": ended,
        "damage": ledger.damage,
        "halves": ledger.halves,
        "operating_ms": ledger.operating_ms,
    }


def restored(history: History, past: dict) -> dict:
    """The saved state of an actuator that is really `past`, whose own state was lost."""
    saved = history.save()
    del saved["tracks"], saved["revision"]
    margin = past.get("margin", 0)
    earlier = (past["damage"] - margin, past["extrapolated"], past["halves"])
    for sums, _ in saved["booked"]:
        for i, amount in enumerate(earlier):
            sums[i] += amount
    ledger = saved["ledger"]
    ledger["muscle"] = past["muscle"]
    ledger["margin"] += margin
    ledger["operating_ms"] += past["operating_ms"]
    ledger["valve_cycles"] += past.get("valve_cycles", 0)
    ledger["previous"] = _closing(history.ledger, "merged")
    return saved
