"""The MicroPython firmware: sampling, valves, safety, saved state and uplink."""

import sys


def unload() -> None:
    """Forget the modules that are seldom needed, since a board runs its code from the heap.

    They are imported inside the function that needs them. Counting, the trips and the `stop`
    command use none of them.
    """
    seldom = (
        "myocore.materials myocore.reversals myocore.sfm_curves myonode.assembly"
        " myonode.compaction myonode.maintenance myonode.recovery myonode.startup"
        " myonode.board.ads1115_plan"
    )
    if sys.implementation.name == "micropython":
        for name in seldom.split():
            if sys.modules.pop(name, None):
                package, module = name.rsplit(".", 1)
                delattr(sys.modules[package], module)
