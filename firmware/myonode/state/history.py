"""What a channel knows of its actuator's past, and what is saved of it."""

import os
from binascii import crc32, hexlify

from myocore import models
from myocore.cautions import DEGRADING, Cautions, names
from myocore.ledger import Ledger
from myocore.monitor import Monitor
from myocore.sensor import Sensor
from myonode.state.reserve import Reserve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def new_identity() -> str:
    return hexlify(os.urandom(6)).decode()


def fingerprint(value: object, crc: int = 0) -> int:
    """The same on every MicroPython, however it orders a dict or prints a float's last digits."""
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, (list, tuple)):
        for item in value:
            crc = fingerprint(item, crc)
        return crc
    return crc32(("%.4e" % value if isinstance(value, float) else str(value)).encode(), crc)


def essentials(config: dict) -> dict:
    """What a channel keeps of its config, with the sensors built and their calibration named."""
    kept, sensors, calibration = {}, [], 0
    for key in config:
        if key not in ("name", "valve", "glitch_ms"):
            kept[key] = config[key]
    for each in config["sensors"]:
        sensors.append(Sensor(each["zero"], each["scale"], each["gate"]))
        calibration = fingerprint([each["zero"], each["scale"], each.get("bend", ())], calibration)
    kept["sensors"], kept["columns"] = tuple(sensors), tuple(config["columns"])
    kept["calibration"] = calibration
    return kept


class History:
    """The count of the actuator that is now on a channel, taken up from its saved state.

    `changed` says that the model or the calibration is not the one that was counted under.
    """

    _tare: "Sequence[float]" = (0, 0)
    _overflows = 0
    revision = 0  # how often someone has set the total

    def __init__(self, config: dict, saved: dict, stride: int) -> None:
        """`config` is from `essentials`."""
        self._calibration, sensors = config["calibration"], config["sensors"]
        self._model = fingerprint(config["model"])
        calibrated = saved.get("calibration") == self._calibration
        self.changed = bool(saved) and not (calibrated and saved["model"] == self._model)
        if calibrated and any(saved["tare"]):  # it corrects one calibration, and spoils any other
            self._tare = saved["tare"]
            sensors = []
            for each, shift in zip(config["sensors"], self._tare):
                sensors.append(Sensor(each.zero + shift, each.scale, each.gate))
        if saved.get("overflows"):
            self._overflows = saved["overflows"]
        if saved.get("revision"):
            self.revision = saved["revision"]

        model, limits = models.build(config["model"]), config.get("limits", {})
        self.monitor = monitor = Monitor(model, sensors, config["columns"], stride, limits)
        if "booked" in saved:
            whole = "tracks" in saved and not self.changed
            monitor.resume(saved["tracks" if whole else "booked"], saved["booked"])
        if model.watches and not self.changed:
            model.memory = saved.get("memory")
        steps = abs(sensors[0].scale), abs(sensors[1].scale)
        self.cautions = Cautions(limits, steps, model.needed, saved.get("cautions"))
        self.health = None
        if "health" in limits and steps[1]:
            from myocore.health import Health

            tared = round(self._tare[0] * sensors[0].scale / (steps[0] or 1))
            self.health = Health(limits["health"], steps, tared, saved.get("health"))
        self.ledger = Ledger(saved.get("ledger") or {"muscle": new_identity()})
        self.ledger.margin += saved.get("reserve", 0)
        self.ledger.take_over(monitor.total())
        self.reserve = Reserve(self.ledger, saved.get("credit", 0) - saved.get("reserve", 0))
        self._working = self._untested = 0

    def book(self, elapsed_ms: int, close_span: bool) -> "list | None":
        """Bring the totals up to date. With `close_span`, return the evidence for them."""
        total, evidence = self.monitor.close_span() if close_span else (self.monitor.total(), None)
        self.reserve.note(self.ledger.update(total, elapsed_ms), elapsed_ms)
        self.cautions.flags |= self.monitor.marks()
        self._working, self._untested = total.working, total.untested
        return evidence

    def report(self, scatter: float) -> dict:
        """The part of a report that the count makes up."""
        monitor, cautions = self.monitor, self.cautions
        report = self.ledger.report(scatter)
        report["overflows"] = self._overflows + self.monitor.overflows()
        report["sensors"] = [[each.zero, each.scale, each.gate] for each in monitor.sensors]
        flags, uncovered = cautions.verdict(self._working, self._untested)
        flags |= cautions.doubts(monitor.model, monitor.critical, monitor.largest())
        if self.health:
            report["health"] = self.health.report()
            flags |= DEGRADING * self.health.degrading()
        report["cautions"] = names(flags)
        if uncovered:
            report["uncovered"] = uncovered
        if cautions.glitches:
            report["glitches"] = cautions.glitches
        if self.revision:
            report["revision"] = self.revision
        return report

    def save(self) -> dict:
        return {
            "calibration": self._calibration,
            "model": self._model,
            "tare": self._tare,
            "ledger": self.ledger.save(),
            "credit": self.reserve.credit,
            "overflows": self._overflows + self.monitor.overflows(),
            "revision": self.revision,
            "cautions": self.cautions.save(self._working, self._untested),
            "health": self.health and self.health.save(),
            "memory": self.monitor.model.memory,
            "tracks": self.monitor.save(),
            "booked": self.monitor.save(keep_residue=False),
        }
