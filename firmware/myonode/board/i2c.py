"""An I2C bus on which no transfer waits for longer than a millisecond, however it is stuck."""

from machine import I2C, Pin, SoftI2C
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RATE_HZ = const(400_000)
_TIMEOUT_US = const(1000)  # the default would hold an interrupt for 50 ms


def open_bus(wires: dict) -> "Any":
    """The chip's own block if `wires` names one. An ESP32's would wait 100 ms for each byte."""
    sda, scl = (Pin(wires[name], Pin.IN, Pin.PULL_UP) for name in ("sda", "scl"))
    bus = _SoftBus(sda, scl)
    try:
        bus.check()  # a reset in the middle of a read leaves the converter holding SDA low
    except OSError:
        pass
    if "id" not in wires:
        return bus
    return I2C(wires["id"], sda=sda, scl=scl, freq=_RATE_HZ, timeout=_TIMEOUT_US)  # type: ignore[call-overload]


class _SoftBus:
    """To software, a low SDA reads as acknowledged zeros. So it must be high after a transfer."""

    def __init__(self, sda: Pin, scl: Pin) -> None:
        self._sda = sda
        self._bus = SoftI2C(scl=scl, sda=sda, freq=_RATE_HZ, timeout=_TIMEOUT_US)

    def writeto(self, address: int, data: bytes) -> int:
        count = self._bus.writeto(address, data)
        self.check()
        return count

    def readfrom_into(self, address: int, buffer: memoryview) -> None:
        self._bus.readfrom_into(address, buffer)
        self.check()

    def check(self) -> None:
        if not self._sda.value():
            self._bus.write(b"\xff")  # the usual cure: nine clocks with SDA let go, and a stop
            self._bus.stop()
            raise OSError("SDA was held low")
