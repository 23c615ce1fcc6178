"""What a board's main.py runs: valves safe first, then the node, and a restart if it fails."""

import io
import json
import sys
import time

import machine
import micropython
from micropython import const

from myonode.valve import make_safe

_CONFIG_FILE = const("myolife.json")
_ERROR_FILE = const("myolife-error.txt")
_RESTART_S = const(2)
_REPEAT_RESTART_S = const(60)  # every start writes to the flash, so a lasting fault must not spin


def main() -> None:
    """Returns only after Ctrl-C, with the valves safe and the watchdog disarmed."""
    with open(_CONFIG_FILE) as file:
        config = json.load(file)
    make_safe(config, _drive)
    micropython.alloc_emergency_exception_buf(100)  # for errors inside the sampling interrupt
    try:
        config = compacted(config)
        _run(config)
    except KeyboardInterrupt:
        print("myolife stopped; the valves are safe")
    except Exception as error:
        time.sleep(_RESTART_S if _record(error) else _REPEAT_RESTART_S)
        machine.reset()


def compacted(config: dict) -> dict:
    from myonode.compaction import compact  # unloaded once the node has started

    return compact(config, [])


def _drive(pin: int, level: int) -> None:
    machine.Pin(pin, machine.Pin.OUT, value=level)


def _run(config: dict) -> None:
    from myonode.board import Board, chip_of

    board = uplink = None
    try:
        board = Board(config)
        del config["sources"]  # only the board reads them
        from myonode.node import Node
        from myonode.uplink import open_uplink

        uplink = open_uplink(config)
        node = Node(config, board, uplink)
        uplink.before_blocking = node.before_stall
        node.run()
    finally:
        make_safe(config, _drive)
        if board:
            board.close()
        chip_of(config).disarm()
        if uplink:
            uplink.close()


def _record(error: Exception) -> bool:
    """Keep the traceback for `myolife deploy` to show. False if it is the one already kept."""
    text = io.StringIO()
    try:
        sys.print_exception(error, text)
        print(text.getvalue())
        with open(_ERROR_FILE, "a+") as file:
            file.seek(0)
            if file.read() == text.getvalue():
                return False
        with open(_ERROR_FILE, "w") as file:
            file.write(text.getvalue())
    except (OSError, MemoryError):
        return False
    return True
