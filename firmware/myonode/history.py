"""What a channel knows of its actuator's past, and how that survives a restart or a change."""

import os
from binascii import crc32, hexlify

from myocore import models
from myocore.ledger import Ledger
from myocore.monitor import Monitor
from myocore.sensor import Sensor
from myonode.checkpoint import Reserve


def new_identity() -> str:
    return hexlify(os.urandom(6)).decode()


def _fingerprint(value: object, crc: int = 0) -> int:
    """The same on every MicroPython, however it orders a dict or prints a float's last digits."""
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, (list, tuple)):
        for item in value:
            crc = _fingerprint(item, crc)
        return crc
    return crc32(("%.4e" % value if isinstance(value, float) else str(value)).encode(), crc)


class History:
    """The monitor, ledger and reserve of the actuator that is now on a channel."""

    def __init__(self, config: dict, stride: int, saved: dict) -> None:
        calibrations = config["sensors"]
        self._calibration = _fingerprint([[each["zero"], each["scale"]] for each in calibrations])
        self._model = _fingerprint(config["model"])
        same_calibration = saved.get("calibration") == self._calibration
        # A tare corrects one calibration, and would spoil any other.
        self._tare = saved["tare"] if same_calibration else [0, 0]
        sensors = [
            Sensor(each["zero"] + tare, each["scale"], each["gate"])
            for each, tare in zip(calibrations, self._tare)
        ]
        self.monitor = Monitor(models.build(config["model"]), sensors, config["columns"], stride)
        self.changed = bool(saved) and not (same_calibration and saved["model"] == self._model)
        if "booked" in saved:
            keep = "tracks" in saved and not self.changed
            self.monitor.resume(saved["tracks"] if keep else saved["booked"])
        if not self.changed:
            self.monitor.model.memory = saved.get("memory")
        self._overflows = saved.get("overflows", 0)
        self.ledger = Ledger(saved.get("ledger") or {"muscle": new_identity()})
        self.charged = saved.get("reserve", 0)
        self.ledger.margin += self.charged
        self.ledger.take_over(self.monitor.total())
        self.reserve = Reserve(self.ledger)

    def overflows(self) -> int:
        return self._overflows + self.monitor.overflows()

    def save(self) -> dict:
        return {
            "calibration": self._calibration,
            "model": self._model,
            "tare": self._tare,
            "ledger": self.ledger.save(),
            "overflows": self.overflows(),
            "memory": self.monitor.model.memory,
            "tracks": self.monitor.save(),
            "booked": self.monitor.save(keep_residue=False),
        }

    # Each of these gives the saved state from which the changed history starts.

    def tared(self, shifts: "list[float]") -> dict:
        saved = self.save()
        del saved["tracks"]  # the residue is raw readings
        saved["tare"] = [tare + shift for tare, shift in zip(self._tare, shifts)]
        return saved

    def replaced(self, ended: str) -> dict:
        saved = self.save()
        del saved["tracks"], saved["booked"], saved["overflows"], saved["memory"]
        saved["ledger"] = {"muscle": new_identity(), "previous": self.ledger.closing(ended)}
        return saved

    def restored(self, past: dict) -> dict:
        """This actuator is really `past`: add what it had done before the state was lost."""
        saved = self.save()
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
        ledger["previous"] = self.ledger.closing("merged")
        return saved
