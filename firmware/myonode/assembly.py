"""Builds a node's parts from its config and its saved state, and hands them to it.

Every part is built whole, so none knows its owner.
"""

from myocore import tidy
from myocore.miner import ONE_LIFE
from myonode import crew
from myonode.books import Books
from myonode.channel import Channel
from myonode.clock import Clock
from myonode.commands.intake import Commands
from myonode.hardware import Hardware
from myonode.node import Node
from myonode.sensing.screen import Screen
from myonode.state.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def assemble(
    config: dict,
    board: Hardware,
    uplink: "Any",
    timing: "type[Clock]" = Clock,
    keeping: "type[Books]" = Books,
) -> Node:
    store = Store(board.folder) if board.folder else None
    records = store.load() if store else []
    device = records.pop(0) if records else {}
    saved = {record["name"]: record for record in records}
    del records
    clock = timing(board.ticks_ms(), max(device.get("time_ms", 0), config.get("epoch_ms", 0)))
    screening = Screen
    for source in config.get("sources", ()):
        if "bend" in source:
            from myonode.sensing.bend import Straightening as screening
    screen = screening(config, board.frames, board.stride, board.timed)
    sequencer = None
    if "sequences" in config:
        from myonode.control.sequence import Sequencer

        sequencer = Sequencer(config["sequences"], config["first_sequence"])

    channels = []
    for each, valve, guard in zip(config["channels"], board.valves, board.guards):
        tidy()
        board.before_stall()  # each channel gets the watchdog's whole time
        own = saved.pop(each["name"], {})
        channels.append(Channel(each, own, screen, valve, guard, clock, sequencer))
        _greet(channels[-1], own.get("reserve", 0), bool(store and store.damaged))
        channels[-1].unreported_ms = config["report_ms"]

    boot, absent = device.get("boot", 0) + 1, list(saved.values())
    books = keeping(config, board, uplink, clock, channels, store, boot, absent)
    if books.checkpoint():  # the new boot number, before any report can carry it
        crew.autostart(channels)
    commands = Commands(config, board, uplink, clock, channels, books)
    clock.advance(board.ticks_ms())
    return Node(config, board, uplink, clock, screen, sequencer, channels, books, commands)


def _greet(channel: Channel, reserve: int, lost: bool) -> None:
    """Say what has become of its history."""
    tell = channel.journal.tell
    if reserve:
        tell(
            "unclean_stop", "%.3g %% of a life added on the safe side" % (100 * reserve / ONE_LIFE)
        )
    if channel.history.changed:
        tell("config", "the model or calibration changed; the damage so far is kept")
    if lost:
        tell("state_lost", "the saved state was unreadable; restore the total")
        channel.keep_stopped(True)  # it may have tripped
