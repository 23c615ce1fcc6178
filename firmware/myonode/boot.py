"""What a board's main.py runs: valves safe first, then the node, and a restart if it fails."""

import io
import json
import sys
import time

import machine
import micropython

from myonode.valve import make_safe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CONFIG_FILE = "myolife.json"
ERROR_FILE = "myolife-error.txt"
RESTART_S = 2
REPEAT_RESTART_S = 60  # every start writes to the flash, so a lasting fault must not spin


def main() -> None:
    """Returns only after Ctrl-C, with the valves safe and the watchdog disarmed."""
    with open(CONFIG_FILE) as file:
        config = json.load(file)
    make_safe(config, _drive)
    micropython.alloc_emergency_exception_buf(100)  # for errors inside the sampling interrupt
    try:
        config = compact(config, [])
        _run(config)
    except KeyboardInterrupt:
        print("myolife stopped; the valves are safe")
    except Exception as error:
        time.sleep(RESTART_S if _record(error) else REPEAT_RESTART_S)
        machine.reset()


def compact(value: "Any", seen: list) -> "Any":
    """`value` with one copy of each text, list and table. Channels repeat most of theirs."""
    if isinstance(value, dict):
        value = {compact(key, seen): compact(item, seen) for key, item in value.items()}
    elif isinstance(value, list):
        value = [compact(item, seen) for item in value]
    elif not isinstance(value, str):
        return value
    for twin in seen:
        if twin == value and repr(twin) == repr(value):  # pins [4, 16] are not ranges [4.0, 16.0]
            return twin
    seen.append(value)
    return value


def _drive(pin: int, level: int) -> None:
    machine.Pin(pin, machine.Pin.OUT, value=level)


def _run(config: dict) -> None:
    from myonode.board import Board, chip_of

    board = uplink = None
    try:
        board = Board(config)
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
        with open(ERROR_FILE, "a+") as file:
            file.seek(0)
            if file.read() == text.getvalue():
                return False
        with open(ERROR_FILE, "w") as file:
            file.write(text.getvalue())
    except (OSError, MemoryError):
        return False
    return True
