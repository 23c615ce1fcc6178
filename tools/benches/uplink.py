"""Heap and time of the uplinks on an emulated Pico (MYOLIFE_PICO_UF2), from its own clock.

That image has no network, so the MQTT client gets a stand-in socket that acknowledges at once.
"""

import argparse
import os
from pathlib import Path
from typing import Any

from myolife.errors import InputError

SCRIPT = Path(__file__).parent / "onboard" / "uplink_cost.py"


def configure(parser: argparse.ArgumentParser) -> None:
    pass


def measure(args: argparse.Namespace) -> dict[str, Any]:
    from support.pico import Pico, compiled, firmware
    from support.reports import Muscle

    image = os.environ.get("MYOLIFE_PICO_UF2")
    if not image:
        raise InputError("set MYOLIFE_PICO_UF2 to a Pico image from micropython.org")
    files = firmware() | compiled(SCRIPT)
    report = Muscle().report(cycles=5)
    script = "import uplink_cost; uplink_cost.main(JOB)"
    return {
        kind: Pico(Path(image), files).run_json(script, {"kind": kind, "report": report})
        for kind in ("serial", "mqtt")
    }
