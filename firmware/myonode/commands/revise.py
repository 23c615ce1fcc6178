"""Changes an actuator's total by a stated amount, and perhaps its life curve with it."""

from myocore import models
from myonode.books import Books
from myonode.channel import Channel
from myonode.commands import Refused, whole


def revise(channel: Channel, books: Books, message: dict, trusted: bool) -> None:
    """Only a `trusted` sender may make the actuator look younger, now or by its curve."""
    add, life = message.get("add"), message.get("life")
    if type(add) is not int:
        raise Refused("add must be a whole number")
    if not trusted and (add < 0 or life is not None):
        raise Refused("less damage or another curve needs remote_motion = true in the config")
    revision = channel.history.revision
    if message.get("muscle") != channel.ledger.muscle or message.get("revision") != revision:
        raise Refused("the muscle or its total has changed meanwhile; look again")
    if channel.running and channel.control.drives:
        raise Refused("stop the channel first")
    halves, operating_ms = whole(message, "halves", 0), whole(message, "operating_ms", 0)
    sent = None if life is None else _checked(channel.config, life, message.get("limits", {}))

    channel.count(channel.feed.waiting)
    books.report(channel)
    saved = channel.history.save()
    del saved["tracks"]  # so that the residue, too, is in the sums
    ledger, total = saved["ledger"], max(channel.ledger.damage + add, 0)
    ledger["margin"] = min(ledger["margin"], total)
    ledger["operating_ms"] += operating_ms
    for sums, _ in saved["booked"]:
        # A fall takes only the tracks above the new total down to it.
        sums[0] = min(sums[0] + max(add, 0), total - ledger["margin"])
        sums[1] = min(sums[1], sums[0])
        sums[2] += halves
    if sent or add < 0:
        del ledger["duty"]  # the rate was as wrong as the total
    saved["revision"] = revision + 1
    if sent:
        channel.take_curve(sent)
    channel.fit(saved)
    channel.seq += 1  # a gap, so that no host expects the next report to join the last


def _checked(config: dict, life: dict, limits: dict) -> dict:
    """It is kept across restarts, so a curve that could raise an error must never get in."""
    try:
        model = {key: life[key] for key in ("curve", "beta", "scatter")}
        ranges, cycles = model["curve"]["ranges"], model["curve"]["cycles"]
        sound = 1 < len(ranges) == len(cycles) and 0.5 <= model["beta"] <= 20
        sound = sound and 0 < model["scatter"] <= 3 and ranges[0] > 0 and cycles[-1] >= 1
        for i in range(1, len(ranges)):
            sound = sound and ranges[i - 1] < ranges[i] < 1e30 > cycles[i - 1] > cycles[i]
        spec = dict(config["model"])
        spec.update(model)
        if sound and models.build(spec).life(0.0, ranges[-1])[0] >= 1:
            reach = {key: float(limits[key]) for key in ("drive", "bar") if key in limits}
            return {"model": model, "limits": reach}
    except (TypeError, ValueError, LookupError, ArithmeticError, AttributeError):
        pass
    raise Refused("that is not a usable life curve")
