"""How long the dashboard's requests take on a large stored fleet, beside the cheapest request."""

import argparse
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

from support.web import Site, large_fleet, showing

REQUESTS = {
    "health_ms": ["/health"],
    "fleet_view_ms": ["/api/summary", "/api/muscles?limit=50", "/api/robots?limit=4"],
    "search_ms": ["/api/muscles?limit=50&search=cell07"],
    "all_muscles_ms": ["/api/muscles"],
    "metrics_ms": ["/metrics"],
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--muscles", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=11)


def measure(args: argparse.Namespace) -> dict:
    fill = partial(large_fleet, size=args.muscles)
    with tempfile.TemporaryDirectory() as folder, showing(Path(folder), fill) as site:
        return {"muscles": len(site.get("/api/muscles"))} | {
            name: statistics.median(_milliseconds(site, paths) for _ in range(args.repeats))
            for name, paths in REQUESTS.items()
        }


def _milliseconds(site: Site, paths: list[str]) -> float:
    started = time.perf_counter()
    for path in paths:
        site.http.get(path).raise_for_status()
    return 1000 * (time.perf_counter() - started)
