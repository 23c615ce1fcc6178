"""The clocks of firmware that runs on a computer, which knows the time."""

import time

from myonode.clock import Clock


def real_ms() -> int:
    return time.time_ns() // 1_000_000


class RecordedClock(Clock):
    """Reports are spaced as the recording was, from the config's epoch."""

    def synced(self) -> bool:
        return True


class RealClock(RecordedClock):
    """Reports carry the real time, and commands expire by it, however fast the rig runs."""

    def __init__(self, ticks_ms: int, estimate_ms: int) -> None:
        super().__init__(ticks_ms, estimate_ms)
        self._began_ms = real_ms()

    def advance(self, ticks_ms: int) -> int:
        elapsed_ms = super().advance(ticks_ms)
        self.uptime_ms = real_ms() - self._began_ms
        return elapsed_ms

    def time_ms(self) -> int:
        return real_ms()
