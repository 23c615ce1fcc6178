"""The fleet as a table for a terminal."""

import time
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from myolife.output import duration

_STYLES = {
    "ended": "red",
    "tripped": "bold red",
    "replace": "bold red",
    "disagrees": "magenta",
    "stale": "yellow",
    "ok": "green",
}


def _condition(muscle: dict[str, Any]) -> str:
    words = {"ended": muscle["ended"], "tripped": ", ".join(muscle["trips"]), "ok": muscle["state"]}
    text = words.get(muscle["condition"], muscle["condition"])
    return f"{text}, stale" if muscle["stale"] and text != "stale" else text


def _check(muscle: dict[str, Any]) -> str:
    if muscle["agreement"] == "unverified":
        return "unverified"
    text = muscle["agreement"]
    if text == "disagrees" and muscle["relative_difference"] is not None:
        text += f" {muscle['relative_difference']:+.1%}"
    if muscle["unverified_share"] >= 0.005:
        text += f", {muscle['unverified_share']:.0%} unverified"
    return text + ("*" if muscle["judged_by"] == "device" else "")


def _share(damage: float | None) -> str:
    return "-" if damage is None else f"{100 * damage:.3g}%" if damage < 1 else f"{damage:,.0%}"


def _to_b10(muscle: dict[str, Any]) -> str:
    if muscle["damage"] >= muscle["b10_damage"]:
        return "past"
    return duration(muscle["forecast"]["b10_s"]) if muscle["forecast"] else "idle"


def fleet_table(muscles: list[dict[str, Any]]) -> Table:
    """One line for each of `Fleet.muscles()`."""
    notes = []
    if any(_check(each).endswith("*") for each in muscles):
        notes.append("* checked against the model that the device itself declares")
    if any(each["illustrative"] for each in muscles):
        notes.append("† on an illustrative life curve: not for decisions")
    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        caption="\n".join(notes) or None,
        caption_justify="left",
    )
    table.add_column("muscle", overflow="fold")
    table.add_column("state", overflow="fold")
    for title in ("life used", "offline", "to B10", "seen"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("check", overflow="fold")
    now_s = time.time()
    for muscle in muscles:
        table.add_row(
            Text(f"{muscle['device']}/{muscle['channel']}"),
            Text(_condition(muscle), _STYLES.get(muscle["condition"], "magenta")),
            _share(muscle["damage"]) + ("†" if muscle["illustrative"] else ""),
            _share(muscle["offline_damage"]),
            _to_b10(muscle),
            duration(max(now_s - muscle["seen_ms"] / 1000, 0)),
            _check(muscle),
        )
    return table
