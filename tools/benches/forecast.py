"""How near the due date comes on seeded histories, and whether the chances of failure come true.

The baseline is the forecast of the first release: a rate that fades over ten minutes, with its
operating time to B10 read as calendar time, as its dashboard showed it.
"""

import argparse
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from support.histories import (
    A_DAY,
    B10,
    KINDS,
    STEP_S,
    History,
    after_working_days,
    close_enough,
    deciles,
    follow,
    history,
    mortality,
    reports,
)

LOOK = 5 * A_DAY // 24  # five hours, so that every hour of the day has its turn
DOUBLED_ON = range(30, 50)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--histories", type=int, default=20, help="of each kind")
    parser.add_argument("--muscles", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)


def measure(args: argparse.Namespace) -> dict:
    seeds = range(args.seed, args.seed + args.histories)
    result = {}
    for kind in KINDS:
        steady = [look for seed in seeds for look in _steady(kind, seed)]
        doubled = [look for seed in seeds for look in _doubled(kind, seed)]
        result[kind] = {
            "from_the_second_week": _shares(steady),
            "week_from_three_working_days_after_a_doubling": _shares(doubled),
        }
    with tempfile.TemporaryDirectory() as folder:
        outcomes = mortality(Path(folder), args.muscles, args.seed)
    for horizon, (stated, failed) in outcomes.items():
        tenths = deciles(stated, failed)
        result[f"fail_within_a_{horizon}"] = {
            "stated_by_decile": [round(each.stated, 3) for each in tenths],
            "failed_by_decile": [round(each.failed, 3) for each in tenths],
            "least_p_value": min(each.p_value for each in tenths),
        }
    return result


def _shares(looks: list[tuple[bool, ...]]) -> dict:
    names = ("close", "in_range", "baseline_close", "baseline_close_given_true_hours")
    return dict(zip(names, np.mean(looks, axis=0).tolist(), strict=True))


def _steady(kind: str, seed: int) -> Iterator[tuple[bool, ...]]:
    return _judge(history(kind, seed), 7 * A_DAY, 90 * A_DAY)


def _doubled(kind: str, seed: int) -> Iterator[tuple[bool, ...]]:
    day = DOUBLED_ON[seed % len(DOUBLED_ON)]
    used = history(kind, seed, doubled_on=day)
    first = after_working_days(used, day, 3)
    return _judge(used, first, first + 7 * A_DAY)


def _judge(used: History, first: int, last: int) -> Iterator[tuple[bool, ...]]:
    """`first` counts from the start of the history, or from its first work if that is later."""
    first = max(first, 7 * A_DAY + int(used.working.argmax()))
    true_ms, old_s = used.due_ms(), list(_baseline_s(used))
    looks = range(first + (A_DAY // 24 - 1 - first) % (A_DAY // 24), last, LOOK)
    with tempfile.TemporaryDirectory() as folder:
        for step, row in follow(Path(folder), reports(used, until=last), looks):
            now_ms = used.time_ms(step)
            if now_ms >= true_ms:
                break
            early_ms, late_ms = row["due_range_ms"] or (0, 0)
            old_ms = generous_ms = None
            if (left_s := old_s[step]) is not None:
                old_ms = now_ms + 1000 * left_s
                generous_ms = now_ms + 1000 * left_s / used.working.mean()
            yield (
                close_enough(row["due_ms"], true_ms, now_ms),
                early_ms <= true_ms <= late_ms,
                close_enough(old_ms, true_ms, now_ms),
                close_enough(generous_ms, true_ms, now_ms),
            )


def _baseline_s(used: History) -> Iterator[float | None]:
    """After each step, the first release's time to B10; None where it said "idle"."""
    fade = math.exp(-STEP_S / 600)
    damage = recent = seconds = quiet_s = 0.0
    for wear in used.wear.tolist():
        damage += wear
        recent, seconds = recent * fade + wear, seconds * fade + STEP_S
        quiet_s = 0 if wear else quiet_s + STEP_S
        if quiet_s >= 600:
            recent = seconds = 0.0
        yield (B10 - damage) * seconds / recent if recent * 1e13 > seconds else None
