"""Time on a board that has no clock, and whose tick counter wraps.

Control and trips are handed the time passed, so they never see a tick. The uplink goes by the real
ticks, also where the node's time is simulated.
"""

import time

from myocore import const

_TICKS_MASK = const(0x3FFFFFFF)  # MicroPython's ticks wrap at 2**30, or at a multiple of it
_TRUSTED_MS = const(6 * 3600 * 1000)  # a crystal drifts by about a second in this time

if hasattr(time, "ticks_ms"):
    ticks_ms = time.ticks_ms
else:

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000  # type: ignore[attr-defined, unused-ignore]


def since_ms(then: int) -> int:
    return (ticks_ms() - then) & _TICKS_MASK


class Clock:
    def __init__(self, ticks_ms: int, estimate_ms: int) -> None:
        self._ticks_ms = ticks_ms
        self._epoch_ms = estimate_ms
        self._trusted_until_ms = 0
        self.uptime_ms = 0

    def advance(self, ticks_ms: int) -> int:
        """The time since the last call."""
        elapsed_ms = (ticks_ms - self._ticks_ms) & _TICKS_MASK
        self._ticks_ms = ticks_ms
        self.uptime_ms += elapsed_ms
        return elapsed_ms

    def time_ms(self) -> int:
        return self._epoch_ms + self.uptime_ms

    def synced(self) -> bool:
        return self.uptime_ms < self._trusted_until_ms

    def set(self, time_ms: int) -> None:
        self._epoch_ms = time_ms - self.uptime_ms
        self._trusted_until_ms = self.uptime_ms + _TRUSTED_MS
