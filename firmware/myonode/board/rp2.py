"""What is particular to the RP2040 and the RP2350."""

import os

import rp2
from machine import ADC, WDT, mem32
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PACER_CYCLES = const(320)  # long enough that the clock divider reaches down to 10 ticks a second
_WATCHDOG_CTRL = 0x400D8000 if "RP2350" in os.uname().machine else 0x40058000
_WATCHDOG_ENABLE = const(1 << 30)


@rp2.asm_pio()
def _pace():  # type: ignore[no-untyped-def]  # noqa: ANN202
    irq(rel(0))[31]  # noqa: F821
    set(x, 7)[31]  # noqa: F821
    label("wait")  # noqa: F821
    jmp(x_dec, "wait")[31]  # noqa: F821


class Pacer:
    """Ticks in a hard interrupt, so neither the garbage collector nor the network delays a sample.

    It is a PIO state machine because `machine.Timer` has only soft callbacks in MicroPython 1.25.
    """

    def __init__(self, tick_hz: int, tick: "Callable") -> None:
        self._machine = rp2.StateMachine(0, _pace, freq=tick_hz * _PACER_CYCLES)
        self._machine.irq(tick, hard=True)

    def start(self) -> None:
        self._machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)


def analog(pin: int) -> "Callable[[], int]":
    """A function that reads 16-bit counts."""
    return ADC(pin).read_u16


def watchdog(timeout_ms: int) -> WDT:
    return WDT(timeout=timeout_ms)


def disarm() -> None:
    """MicroPython offers no way to stop the watchdog, but the chip does."""
    mem32[_WATCHDOG_CTRL] &= ~_WATCHDOG_ENABLE
