"""The streaming core: models, counter, Miner sum, forecast and reports. No I/O."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    T = TypeVar("T")


def const(value: "T") -> "T":
    """MicroPython compiles `_NAME = const(...)` into its uses, so the name takes no heap."""
    return value
