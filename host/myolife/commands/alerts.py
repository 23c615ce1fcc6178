"""List the alerts that stand."""

import argparse
from datetime import datetime
from pathlib import Path

from myolife.commands.send import printable
from myolife.output import print_json
from myolife.service.launch import DATA


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--data", type=Path, default=DATA, metavar="DIR", help="as given to serve (./%(default)s)")


def run(args: argparse.Namespace) -> None:
    from myolife.alerts.ledger import read_standing
    from myolife.service.fleet import Fleet

    with Fleet(args.data) as fleet:
        alerts = fleet.with_acknowledgements(read_standing(args.data))
    if args.json:
        return print_json({"alerts": alerts})
    for alert in alerts:
        raised = datetime.fromtimestamp(alert["time_ms"] / 1000)
        seen = "  (acknowledged)" if alert["acknowledged"] else ""
        print(f"{alert['id']}  {raised:%Y-%m-%d %H:%M}  {printable(alert['text'])}{seen}")
    if not alerts:
        print("No alert stands.")
