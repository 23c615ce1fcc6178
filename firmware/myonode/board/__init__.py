"""A real Pico or ESP32. Only this package touches the hardware."""

import time

from machine import Pin
from micropython import const

from myonode.board.sampler import Sampler
from myonode.hardware import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PAUSE_MS = const(4)
_STALL_WATCHDOG_MS = const(8000)  # about the longest that an RP2040 offers
_STATE_FOLDER = const("myolife-state")


def chip_of(config: dict) -> "Any":
    """The module with this board's `analog`, `Pacer`, `watchdog` and `disarm`."""
    name = "esp32" if config["board"].startswith("esp32") else "rp2"
    return __import__("myonode.board." + name, None, None, ["Pacer"])


class Board(Hardware):
    """Sampling starts with the first `take`, when there is someone to take the frames."""

    folder = _STATE_FOLDER

    def __init__(self, config: dict) -> None:
        super().__init__(config)
        self._chip = chip_of(config)
        self._watchdog_ms = config["watchdog_ms"]
        self._stalled = False
        self.before_stall()  # loading the firmware and building its tables takes seconds
        self._sampler = Sampler(config, self._chip, self.cutoff.check)
        self._sampling = False
        self.frames = self._sampler.frames
        self.stride = self._sampler.stride

    def output(self, pin: int, level: int) -> "Callable[[int], object]":
        return Pin(pin, Pin.OUT, value=level)

    def take(self, tail: int) -> int:
        sampler = self._sampler
        if not self._sampling:
            self._sampling = True
            sampler.begin()
        head = sampler.take(tail)
        self.missed = sampler.missed
        return head

    def ticks_ms(self) -> int:
        return time.ticks_ms()

    def pause(self) -> None:
        """A loop that runs on without new samples is as blind as one that hangs: both starve."""
        if self._stalled:
            self._stalled = False
            self._watchdog = self._chip.watchdog(self._watchdog_ms)
        elif self._sampler.alive():
            self._watchdog.feed()
        time.sleep_ms(_PAUSE_MS)

    def before_stall(self) -> None:
        """The watchdog also gives the loop longer, until its next pause."""
        super().before_stall()
        self._stalled = True
        self._watchdog = self._chip.watchdog(max(self._watchdog_ms, _STALL_WATCHDOG_MS))

    def close(self) -> None:
        self._sampler.end()
