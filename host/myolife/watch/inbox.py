"""What a source's thread has received and the loop has yet to take, in bounded memory."""

import threading
import time
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")

MOST_BYTES = 8 * 2**20
TAKEN_BYTES = 2**18  # at a time, so that a backlog does not hold up commands
_OVERHEAD_BYTES = 200
BEHIND_S = 3.0


class Inbox(Generic[T]):
    def __init__(self) -> None:
        self._items: deque[tuple[float, T, int]] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._full = False
        self._refused = 0
        self.more = False  # whether the last `take` left some

    def put(self, item: T, size: int, wait: bool = False) -> bool:
        """False if it was refused. A sender that can be kept waiting loses nothing."""
        size += _OVERHEAD_BYTES
        with self._changed:
            if wait:
                self._changed.wait_for(lambda: self._bytes < 4 * TAKEN_BYTES)
            # It stays shut until half empty: one gap can be stated, and thinned samples cannot.
            self._full = self._bytes > (MOST_BYTES // 2 if self._full else MOST_BYTES)
            if self._full:
                self._refused += 1
                return False
            self._items.append((time.monotonic(), item, size))
            self._bytes += size
        return True

    def take(self) -> list[tuple[float, T]]:
        """The oldest items, each with the time of its arrival."""
        taken, size = [], 0
        with self._changed:
            while self._items and size < TAKEN_BYTES:
                arrived_s, item, own = self._items.popleft()
                taken.append((arrived_s, item))
                size += own
            self._bytes -= size
            self.more = bool(self._items)
            self._changed.notify()
        return taken

    def refused(self) -> int:
        """How many found no room since the last call."""
        with self._changed:
            refused, self._refused = self._refused, 0
        return refused

    def empty(self) -> bool:
        return not self._items

    def behind(self) -> str | None:
        waited_s = time.monotonic() - self._items[0][0] if self._items else 0
        return f"{waited_s:.0f} s" if waited_s > BEHIND_S else None
