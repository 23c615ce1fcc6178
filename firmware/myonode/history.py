"""What a channel knows of its actuator's past, and what is saved of it."""

import os
from binascii import hexlify

from myocore.ledger import Ledger
from myocore.monitor import Monitor
from myonode.checkpoint import Reserve


def new_identity() -> str:
    return hexlify(os.urandom(6)).decode()


class History:
    """The monitor, ledger and reserve of the actuator that is now on a channel."""

    def __init__(self, monitor: Monitor, ledger: Ledger, basis: tuple, overflows: int) -> None:
        """`basis` is the fingerprints of the calibration and the model, and the tare."""
        self.monitor = monitor
        self.ledger = ledger
        self.reserve = Reserve(ledger)
        self._basis = basis
        self._overflows = overflows

    def overflows(self) -> int:
        return self._overflows + self.monitor.overflows()

    def save(self) -> dict:
        calibration, model, tare = self._basis
        return {
            "calibration": calibration,
            "model": model,
            "tare": tare,
            "ledger": self.ledger.save(),
            "overflows": self.overflows(),
            "memory": self.monitor.model.memory,
            "tracks": self.monitor.save(),
            "booked": self.monitor.save(keep_residue=False),
        }
