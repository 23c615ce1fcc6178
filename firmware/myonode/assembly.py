"""Builds a channel's parts from its config and its saved state: at start-up, and after a change."""

from binascii import crc32

from myocore import models
from myocore.ledger import Ledger
from myocore.monitor import Monitor
from myocore.sensor import Sensor
from myonode.channel import Channel
from myonode.control import Bench, Control
from myonode.gauge import Gauge
from myonode.history import History, new_identity
from myonode.safety import PressureWatch, StuckWatch
from myonode.valve import HOLD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.node import Node


def equip(node: "Node", channel: Channel, saved: dict) -> bool:
    """True if the model or the calibration is not the one that `saved` was counted under."""
    config = channel.config
    channel.history, changed = _history(node, config, saved)
    channel.monitor, channel.ledger = channel.history.monitor, channel.history.ledger
    channel.gauges = first, second = tuple(
        Gauge(sensor, limits, column, node.board.stride)
        for sensor, limits, column in zip(
            channel.monitor.sensors, config["sensors"], config["columns"]
        )
    )
    channel.sensed = False
    channel.control = _control(node, channel)
    trips = config.get("trips", {})
    channel.pressure = None
    if "overpressure_bar" in trips:
        channel.pressure = PressureWatch(trips, second, channel.latch)
    channel.stuck = ()
    stuck_ms = trips.get("stuck_ms")
    if stuck_ms and first.sensor.scale and second.sensor.scale:
        channel.stuck = StuckWatch(first, second, stuck_ms), StuckWatch(second, first, stuck_ms)
    if "budget" in config:
        from myonode.budget import Budget

        limit = channel.budget.limit if channel.budget else saved.get("limit")
        channel.budget = Budget(channel, limit)
    return changed


def _fingerprint(value: object, crc: int = 0) -> int:
    """The same on every MicroPython, however it orders a dict or prints a float's last digits."""
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, (list, tuple)):
        for item in value:
            crc = _fingerprint(item, crc)
        return crc
    return crc32(("%.4e" % value if isinstance(value, float) else str(value)).encode(), crc)


def _history(node: "Node", config: dict, saved: dict) -> "tuple[History, bool]":
    calibration = _fingerprint([[each["zero"], each["scale"]] for each in config["sensors"]])
    model = _fingerprint(config["model"])
    same_calibration = saved.get("calibration") == calibration
    changed = bool(saved) and not (same_calibration and saved["model"] == model)
    # A tare corrects one calibration, and would spoil any other.
    tare = saved["tare"] if same_calibration else (0, 0)
    monitor = _monitor(node, config, tare)
    if "booked" in saved:
        monitor.resume(saved["tracks" if "tracks" in saved and not changed else "booked"])
    if monitor.model.watches and not changed:
        monitor.model.memory = saved.get("memory")
    ledger = Ledger(saved.get("ledger") or {"muscle": new_identity()})
    ledger.margin += saved.get("reserve", 0)
    ledger.take_over(monitor.total())
    return History(monitor, ledger, (calibration, model, tare), saved.get("overflows", 0)), changed


def _monitor(node: "Node", config: dict, tare: "list | tuple") -> Monitor:
    """Equal actuators share a model, unless it watches and so has a memory, and equal tables."""
    sensors = [
        Sensor(each["zero"] + shift if shift else each["zero"], each["scale"], each["gate"])
        for each, shift in zip(config["sensors"], tare)
    ]
    spec = config["model"]
    twins = [each.monitor for each in node.channels if each.config["model"] == spec]
    model = twins[0].model if twins and not twins[0].model.watches else models.build(spec)
    monitor = Monitor(model, sensors, config["columns"], node.board.stride)
    for twin in twins:
        for track, other in zip(monitor.tracks, twin.tracks):
            if track.table == other.table:
                track.table = other.table
    return monitor


def _control(node: "Node", channel: Channel) -> Control:
    config = channel.config.get("control", {})
    mode, gauge = config.get("mode"), channel.gauges[config.get("input", 0)]
    can_hold = HOLD in channel.config.get("valve", ())
    if mode == "bench":
        return Bench(config, gauge, channel.ledger)
    if mode == "setpoint":
        from myonode.setpoint import Setpoint

        return Setpoint(config, gauge, can_hold)
    if mode == "sequence":
        from myonode.sequence import Follower

        assert node.sequencer
        channel.follows = True
        return Follower(config, gauge, node.sequencer, channel.name, can_hold)
    return Control()
