"""Brings a node up from its config and its saved state."""

from myocore.miner import ONE_LIFE
from myonode.assembly import equip
from myonode.channel import Channel
from myonode.clock import Clock
from myonode.commands import Commands
from myonode.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.node import Node


def start_up(node: "Node", clock: "type[Clock]") -> None:
    config, board = node.config, node.board
    node.store = Store(board.folder) if board.folder else None
    records = node.store.load() if node.store else []
    device = records.pop(0) if records else {}
    node.boot = device.get("boot", 0) + 1
    node.clock = clock(board.ticks_ms(), max(device.get("time_ms", 0), config.get("epoch_ms", 0)))
    node.commands = Commands(node)
    node.sequencer = None
    if "sequences" in config:
        from myonode.sequence import Sequencer

        node.sequencer = Sequencer(config["sequences"], config["first_sequence"])

    node.absent = {record["name"]: record for record in records}
    del records
    node.channels = []
    for each in config["channels"]:
        node.channels.append(_channel(node, each, node.absent.pop(each["name"], {})))
    saved = node.checkpoint()  # the new boot number, before any report can carry it
    for channel in node.channels:
        barred = any(each.stopped or each.latch.position for each in node.group(channel))
        if channel.setting("control", "autostart") and saved and not barred:
            channel.start()


def _channel(node: "Node", config: dict, saved: dict) -> Channel:
    channel = Channel(node, config, saved)
    changed = equip(node, channel, saved)
    if saved.get("reserve"):
        share = 100 * saved["reserve"] / ONE_LIFE
        channel.tell("unclean_stop", "%.3g %% of a life added on the safe side" % share)
    if changed:
        channel.tell("config", "the model or calibration changed; the damage so far is kept")
    if node.store and node.store.damaged:
        channel.tell("state_lost", "the saved state was unreadable; restore the total")
        channel.keep_stopped(True)  # it may have tripped
    channel.unreported_ms = node.config["report_ms"]
    channel.halt()
    return channel
