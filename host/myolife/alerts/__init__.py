"""Alerts by MQTT and webhook: once for each change, retried, and not repeated after a restart."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from myolife.alerts.watch import Watch
    from myolife.service import Service


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("alerts")
    group.add_argument(
        "--webhook", metavar="URL", help="also post alerts here (or set MYOLIFE_WEBHOOK)"
    )
    group.add_argument(
        "--alert-life",
        metavar="PERCENT,…",
        type=_thresholds,
        default=(80.0, 100.0),
        help="alert at these percentages of the B10 life (default: 80,100)",
    )
    group.add_argument(
        "--no-alerts", action="store_true", help="raise none: for every worker but one"
    )


def _thresholds(text: str) -> tuple[float, ...]:
    try:
        percents = [float(part.strip().removesuffix("%")) for part in text.split(",")]
    except ValueError:
        percents = [0]
    if not all(1 <= percent <= 1000 for percent in percents):
        raise argparse.ArgumentTypeError(
            f"expected percentages from 1 to 1000, like 80,100, not {text!r}"
        )
    return tuple(sorted(percents))


@contextmanager
def watching(service: "Service", args: argparse.Namespace) -> Iterator["Watch | None"]:
    from myolife.alerts.watch import Watch
    from myolife.alerts.webhook import Webhook
    from myolife.errors import InputError
    from myolife.service.endpoints import secret

    if args.no_alerts:
        if args.webhook:
            raise InputError("--webhook would never be called with --no-alerts; drop one of them")
        yield None
        return
    url = args.webhook or secret("MYOLIFE_WEBHOOK")
    with Watch(service, args.alert_life, args.stale_s, Webhook(url) if url else None) as watch:
        yield watch
