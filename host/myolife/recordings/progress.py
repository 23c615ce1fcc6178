"""Reading ahead on a second core, and telling the user how far long work has come."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_S = 1.5  # quicker work shows nothing
_LOG_EVERY_S = 10.0


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """`items`, with the next one being made while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def with_progress(
    items: Iterator[Item],
    done: Callable[[], float],
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[Item]:
    """`items`, with one line on standard error: redrawn on a terminal, repeated in a log."""
    terminal = sys.stderr.isatty()
    started = clock()
    due, width = started + _QUIET_S, 0
    try:
        for item in items:
            yield item
            now, share = clock(), done()
            if now >= due and 0 < share < 1:
                left_s = (now - started) * (1 - share) / share
                line = f"myolife: {100 * share:.0f} % read, about {left_s:,.0f} s to go"
                if terminal:
                    width = max(width, len(line))
                    print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)
                else:
                    print(line, file=sys.stderr)
                due = now + (0.2 if terminal else _LOG_EVERY_S)
    finally:
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
