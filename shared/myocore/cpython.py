"""Stand-ins for MicroPython's compiler words, so that viper source also runs on CPython.

Never copied to a board.
"""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class micropython:
    @staticmethod
    def viper(function: F) -> F:
        return function


def ptr16(buffer: Any) -> Any:
    return buffer


ptr8 = ptr32 = ptr16
