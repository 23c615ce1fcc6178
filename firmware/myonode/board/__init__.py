"""A real Pico or ESP32. Only this package touches the hardware."""

import time

from machine import Pin
from micropython import const

from myonode.board.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PAUSE_MS = const(4)
_STALL_WATCHDOG_MS = const(8000)  # about the longest that an RP2040 offers
_STATE_FOLDER = const("myolife-state")


def chip_of(config: dict) -> "Any":
    """The module with this board's `analog`, `Pacer`, `watchdog` and `disarm`."""
    name = "esp32" if config["board"].startswith("esp32") else "rp2"
    return __import__("myonode.board." + name, None, None, ["Pacer"])


class Board:
    """Sampling starts with the first `take`, when there is someone to take the frames."""

    def __init__(self, config: dict) -> None:
        self._chip = chip_of(config)
        self._watchdog_ms = config["watchdog_ms"]
        self._stalled = False
        self.allow_stall()  # loading the firmware and building its tables takes seconds
        self._sampler = Sampler(config, self._chip)
        self._sampling = False
        self._pins: dict[int, Pin] = {}
        self.frames = self._sampler.frames
        self.stride = self._sampler.stride
        self.start = 0
        self.missed = 0
        self.folder = _STATE_FOLDER
        self.ticks_ms = time.ticks_ms

    def take(self) -> int:
        """frames[start:stop] is new, and stays as it is until the next call. Returns stop."""
        sampler = self._sampler
        if not self._sampling:
            self._sampling = True
            sampler.begin()
        stop = sampler.take()
        self.start = sampler.start
        self.missed = sampler.missed
        return stop

    def drive(self, pin: int, level: int) -> None:
        if pin in self._pins:
            self._pins[pin].value(level)
        else:
            self._pins[pin] = Pin(pin, Pin.OUT, value=level)

    def pause(self) -> None:
        """A loop that runs on without new samples is as blind as one that hangs: both starve."""
        if self._stalled:
            self._stalled = False
            self._watchdog = self._chip.watchdog(self._watchdog_ms)
        elif self._sampler.alive():
            self._watchdog.feed()
        time.sleep_ms(_PAUSE_MS)

    def allow_stall(self) -> None:
        """Give the loop longer until its next pause. Only with no valve filling."""
        self._stalled = True
        self._watchdog = self._chip.watchdog(max(self._watchdog_ms, _STALL_WATCHDOG_MS))

    def close(self) -> None:
        self._sampler.end()
