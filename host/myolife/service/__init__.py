"""The host service: takes reports from MQTT, checks them with the offline model, and stores them.

subscriber → messages → verify → store (SQLite) → acknowledge
                                   ├→ spool → influx
                                   └→ fleet → dashboard, alerts, `status`
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from myolife.service.fleet import Fleet
    from myolife.service.service import Service

__all__ = ["Fleet", "Service"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `send` and `--help` do not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{name.lower()}"), name)
