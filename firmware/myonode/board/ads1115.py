"""TI's ADS1115, without waiting: each tick fetches one conversion and starts the next."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONVERSION = const(b"\0")


class Input:
    def __init__(
        self, bus: "Any", address: int, following: bytes, chip: bytearray, result: memoryview
    ) -> None:
        """`chip` is shared by one chip's inputs: two bytes of `result`, and whether it converts."""
        self._bus = bus
        self._address = address
        self._following = following
        self._chip = chip
        self._result = result

    @micropython.viper
    def read(self) -> int:
        """Twice the conversion, and at least 1. It is 0 if the chip did not answer."""
        chip = ptr8(self._chip)  # noqa: F821
        started = chip[2]  # if not, the result is that of another input
        chip[2] = 0
        try:
            self._bus.writeto(self._address, _CONVERSION)
            self._bus.readfrom_into(self._address, self._result)
            if (
                int(self._bus.writeto(self._address, self._following)) != 3
            ):  # `writeto_mem` allocates
                return 0
        except OSError:
            return 0
        chip = ptr8(self._chip)  # noqa: F821
        chip[2] = 1
        counts = chip[0] << 9 | chip[1] << 1
        if counts == 0 or counts > 0xFFFF:  # at or below ground
            counts = 1
        return counts * started
