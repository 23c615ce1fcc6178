"""The commands that are seldom sent. commands.py has checked them, and saves the state after."""

from myocore.ledger import Ledger
from myocore.sensor import FULL_SCALE
from myonode.assembly import equip
from myonode.channel import Channel
from myonode.commands import Refused, whole
from myonode.history import History, new_identity
from myonode.node import Node

_MOST_TARE = FULL_SCALE // 20


def carry_out(node: Node, channels: "list[Channel]", message: dict) -> None:
    command = message["command"]
    if command == "clear":
        for channel in channels:
            if channel.latch.tripped:
                _clear(channel)
                channel.unsaved = True
    elif command == "tare":
        _tare(node, channels[0])
    elif command == "replace":
        _replace(node, channels[0], message)
    else:
        _restore(node, channels[0], message)


def _clear(channel: Channel) -> None:
    channel.latch.clear()
    if channel.pressure:
        channel.pressure.restart()
    if not channel.running:
        channel.halt()


def _tare(node: Node, channel: Channel) -> None:
    if channel.running and channel.control.drives:
        raise Refused("stop the channel first")
    if not channel.sensed:
        raise Refused("there are no readings yet")
    frames, shifts = node.board.frames, []
    for gauge, calibration in zip(channel.gauges, channel.config["sensors"]):
        sensor, places = gauge.sensor, gauge.places()
        zero = sum(frames[i] for i in places) / len(places) if sensor.scale else sensor.zero
        # A tare under load would hide that load from the trips and the count.
        if abs(zero - calibration["zero"]) > _MOST_TARE:
            raise Refused("a reading is over 5 % of its range from zero: not at rest")
        shifts.append(zero - sensor.zero)
    node.report(channel)
    saved = channel.history.save()
    del saved["tracks"]  # the residue is raw readings
    saved["tare"] = [tare + shift for tare, shift in zip(saved["tare"], shifts)]
    equip(node, channel, saved)


def _replace(node: Node, channel: Channel, message: dict) -> None:
    ended = message.get("ended")
    if ended not in ("failed", "retired"):
        raise Refused("ended must be failed or retired")
    _close(node, channel, ended)
    _clear(channel)
    saved = channel.history.save()
    del saved["tracks"], saved["booked"], saved["overflows"], saved["memory"]
    saved["ledger"] = {"muscle": new_identity(), "previous": _closing(channel.ledger, ended)}
    equip(node, channel, saved)


def _restore(node: Node, channel: Channel, message: dict) -> None:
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
        _close(node, channel, "merged")
        equip(node, channel, restored(channel.history, message))
        node.boot = max(node.boot, message["boot"] + 1)


def _close(node: Node, channel: Channel, ended: str) -> None:
    if channel.control.drives:
        node.stop(channel)
    node.report(channel, ended)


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
    del saved["tracks"]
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
