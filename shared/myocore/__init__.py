"""The streaming core: models, counter, Miner sum, forecast and reports. No I/O."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    T = TypeVar("T")

ON_BOARD = sys.platform in ("rp2", "esp32")


def const(value: "T") -> "T":
    """MicroPython compiles `_NAME = const(...)` into its uses, so the name takes no heap."""
    return value


def tidy() -> None:
    """Call before building what lasts. Strewn among garbage, it would cut a board's heap up."""
    if sys.implementation.name == "micropython":
        gc.collect()
