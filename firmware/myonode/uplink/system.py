"""Real time, on a board or a computer. The node's own time may be simulated."""

import sys
import time

ON_BOARD = sys.platform in ("rp2", "esp32")

if hasattr(time, "ticks_ms"):
    ticks_ms = time.ticks_ms
else:

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000  # type: ignore[attr-defined, unused-ignore]


def since_ms(then: int) -> int:
    return (ticks_ms() - then) & 0x3FFFFFFF  # a board's ticks wrap at 2**30
