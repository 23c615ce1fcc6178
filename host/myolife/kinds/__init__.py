"""The offline models: float64, NumPy, exact equations. One module for each kind of actuator.

They are a second implementation. They share material data with `myocore` and no arithmetic, or
comparing a device with them would prove nothing.
"""

import pkgutil
from importlib import import_module

from myolife.kinds.base import Input, Kind

__all__ = ["Input", "Kind", "find", "names"]


def names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name != "base"]


def find(name: str) -> type[Kind]:
    """The class for one of `names()`."""
    return import_module(f"{__name__}.{name}").KIND
