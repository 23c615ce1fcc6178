"""Record maintenance, and show its log. It works with or without a running `serve`."""

import argparse
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from myolife.commands.send import broker_of, printable
from myolife.output import print_json
from myolife.service.launch import DATA, number

_SCREENFUL = 50
_OWN = ("run", "version", "json", "action", "data", "broker", "timeout_s")  # not the action's


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, summary: str, *names: str, logged: bool = True) -> Any:
        command = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add = command.add_argument
        for each in names:
            add(each.rstrip("?"), nargs="?" if each.endswith("?") else None)
        add("--data", type=Path, default=DATA, metavar="DIR", help="as given to serve")
        add("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
        if logged:
            add("--note", metavar="TEXT", help="what was done, by whom, and why")
            add("--serial", metavar="TEXT", help="the serial number of the muscle now fitted")
            add("--broker", metavar="URL", help="default: the one that serve uses with --data")
            add("--timeout-s", type=number(float, 0.01, 3600), default=5.0, metavar="N")
        return add

    add = action("log", "show the maintenance log", "device?", "channel?", logged=False)
    add("--limit", type=number(int, 1), metavar="N", help=f"{_SCREENFUL}; with --json, all")
    action("note", "add a note or a serial number to a muscle", "device", "channel")
    add = action("replace", "a new muscle has been fitted", "device", "channel")
    add("ended", choices=("failed", "retired"), help="how the old one ended")
    add("--muscle", metavar="IDENTITY", help="the old one, if it has vanished")
    add = action("restore", "give a board back the total that it lost", "device", "channel")
    add("--muscle", metavar="IDENTITY", help="default: the last that vanished")
    action("retire", "take a board that is gone out of the fleet", "device", "channel?")
    add = action("acknowledge", "say that an alert is being seen to")
    add("alert", help="its id, from `myolife alerts`")


def run(args: argparse.Namespace) -> None:
    if args.action == "log":
        return _show_log(args)
    from myolife.service.commander import Commander
    from myolife.service.endpoints import Broker
    from myolife.service.upkeep import Upkeep

    def command(device: str, name: str, arguments: dict[str, Any]) -> dict[str, Any]:
        commander = Commander(Broker.parse(args.broker or broker_of(args.data)))
        return stack.enter_context(commander).command(device, name, arguments, args.timeout_s)

    arguments = {key: value for key, value in vars(args).items() if key not in _OWN}
    with ExitStack() as stack, Upkeep(args.data, command) as upkeep:
        entry = getattr(upkeep, args.action)(**arguments)
    if args.json:
        print_json(entry)
    else:
        print(_line(entry))


def _show_log(args: argparse.Namespace) -> None:
    from myolife.service.fleet import Fleet

    with Fleet(args.data) as fleet:
        limit = args.limit or (None if args.json else _SCREENFUL)
        entries = fleet.upkeep(args.device, args.channel, limit)
    if args.json:
        print_json({"entries": entries})
    else:
        print("\n".join(map(_line, entries)) or "The maintenance log has no such entry.")


def _line(entry: dict[str, Any]) -> str:
    parts = (
        f"{datetime.fromtimestamp(entry['time_ms'] / 1000):%Y-%m-%d %H:%M}",
        "/".join(filter(None, (entry["device"], entry["channel"]))),
        entry["text"],
        "" if entry["confirmed"] else "The device did not confirm it.",
        entry["serial"] and f"Serial number {entry['serial']}.",
        entry["note"] and f"Note: {entry['note']}",
    )
    return printable("  ".join(filter(None, parts)))
