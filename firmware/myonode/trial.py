"""What `myolife deploy` runs to prove a board. It saves and sends nothing, and moves no valve."""

import gc
import time

from myonode.board import Board, chip_of
from myonode.config import compact, load, trim
from myonode.fed import Fed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class _Tethered(Board):
    """The real board, without its flash, and with every valve left in its safe state."""

    folder = None  # type: ignore[assignment]

    def output(self, pin: int, level: int) -> "Callable[[int], object]":
        super().output(pin, level)
        return abs  # does nothing, even in an interrupt


class _Playback(Fed):
    def ticks_ms(self) -> int:
        return 0


class _Mute:
    """An uplink that never connects: the host must not hear of muscles without a history."""

    def __init__(self, report: "Callable[[dict], object]", ready: "Callable[[], bool]") -> None:
        self.report, self.ready = report, ready

    def poll(self, *_: object) -> None:
        pass

    receive = date = poll


def live(duration_ms: int) -> dict:
    """Run the deployed config on the real sensors, built in the order that `boot` builds it."""
    config = compact(load())
    board = None
    try:
        board = _Tethered(config)
        from myonode.uplink import open_uplink

        uplink = open_uplink(config, board.before_stall)
        from myonode.assembly import assemble

        node = assemble(config, board, _Mute(uplink.report, uplink.outbox.has_room))
        trim(config)
        node.step()
        readings, start = 0, time.ticks_ms()
        while (elapsed_ms := time.ticks_diff(time.ticks_ms(), start)) < duration_ms:
            settled = node.screen.settled
            node.step()
            readings += (node.screen.settled - settled) % len(board.frames)
            board.pause()
    finally:
        if board:
            board.close()
        chip_of(config).disarm()
    gc.collect()
    return {
        "frames": readings // board.stride,
        "elapsed_ms": elapsed_ms,
        "missed": board.missed,
        "free_bytes": gc.mem_free(),
    }


def count(config: dict, readings: "list[int]") -> "tuple[int, int]":
    """The damage and half cycles that a node with one channel makes of these frames."""
    from myonode.assembly import assemble

    board = _Playback(config, 2, len(readings))
    reports: list[Any] = []
    node = assemble(config, board, _Mute(reports.append, lambda: False))
    for i in range(0, len(readings), 2):
        board.frames[i], board.frames[i + 1] = readings[i], readings[i + 1]
        board.commit()
        if i % 32 == 0:
            node.step()
    node.step()
    node.close()
    return reports[-1]["damage"], reports[-1]["halves"]
