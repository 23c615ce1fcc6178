"""What is particular to the ESP32, the ESP32-S3 and the ESP32-C3."""

import micropython
from machine import ADC, WDT, Pin, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_A_DAY_MS = 86_400_000


class Pacer:
    """This port has no hard interrupts for Python: a tick waits for the interpreter."""

    def __init__(self, tick_hz: int, tick: "Callable") -> None:
        self._timer = Timer(0)
        self._tick_hz = tick_hz
        self._tick = tick

    def start(self) -> None:
        self._timer.init(mode=Timer.PERIODIC, freq=self._tick_hz, callback=self._tick)

    def stop(self) -> None:
        self._timer.deinit()


class _Input:
    def __init__(self, pin: int) -> None:
        self._read_uv = ADC(Pin(pin), atten=ADC.ATTN_11DB).read_uv  # type: ignore[call-arg]

    @micropython.viper
    def read(self) -> int:
        """Steps of 50 µV. Unlike `read_u16`, `read_uv` applies the chip's factory calibration."""
        counts = int(self._read_uv()) // 50
        if counts > 0xFFFF:
            counts = 0xFFFF
        return counts


def analog(pin: int) -> "Callable[[], int]":
    """A function that reads 16-bit counts."""
    return _Input(pin).read


def watchdog(timeout_ms: int) -> WDT:
    return WDT(timeout=timeout_ms)


def disarm() -> None:
    """This watchdog cannot be stopped, but it can be given a new timeout."""
    WDT(timeout=_A_DAY_MS)
