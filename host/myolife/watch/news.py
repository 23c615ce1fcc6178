"""Says what becomes of the stream, on the terminal and in each muscle's events, without nagging."""

import logging
import time
from collections import Counter

from myolife.output import duration
from myolife.watch.board import Board
from myolife.watch.inlets import FLOOD
from myolife.watch.logfile import LOST
from myolife.watch.samples import Stream

log = logging.getLogger("myolife.watch")

_AGAIN_S = 30.0  # before more of the same is told
_SPIKES = "lone readings beyond the range"


def span(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 10 else duration(seconds)


class News:
    def __init__(self, stream: Stream, board: Board, names: list[str], silent_s: float) -> None:
        self._stream, self._board, self._silent_s = stream, board, silent_s
        self.missing_s = self._told_missing_s = 0.0
        self.resets = self._told_resets = 0
        self._heard_s = dict.fromkeys(names, time.monotonic())
        self._silent: dict[str, float] = {}  # since when
        self._said: dict[str, float] = {}
        self._told_skipped: Counter[str] = Counter()
        self._notes: set[str] = set()
        self._problem: str | None = None
        self._behind = False

    def skipped(self) -> Counter[str]:
        return Counter(dict(self._stream.skipped)) + Counter({_SPIKES: self._board.spikes()})

    def hear(self, name: str, heard_s: float) -> None:
        """`heard_s` is when the muscle's most silent input last had a sample."""
        self._heard_s[name] = heard_s

    def tell(self, kind: str, text: str, names: list[str] | None = None) -> None:
        """An event of these muscles, or of all."""
        whole = names is None or len(names) == len(self._heard_s)
        log.info("%s: %s", self._stream.name if whole else ", ".join(names or ()), text)
        events = self._board.orders.setdefault("events", [])
        events += [[name, kind, text] for name in ([None] if whole else names or ())]  # type: ignore[list-item]
        del events[:-256]  # they pile up until there is firmware to take them

    def warn(self, subject: str, text: str) -> None:
        if self._due(subject):
            log.warning("%s", text)

    def _due(self, subject: str, final: bool = False) -> bool:
        now_s = time.monotonic()
        if due := final or now_s - self._said.get(subject, -_AGAIN_S) >= _AGAIN_S:
            self._said[subject] = now_s
        return due

    def look(self, final: bool = False) -> None:
        for note in self._stream.notes:
            if (text := note.partition(" and ")[0]) not in self._notes:
                self._notes.add(text)
                log.info("%s: %s", self._stream.name, note)
        if not final:
            self._silences()
            self._pace()
        if (new_s := self.missing_s - self._told_missing_s) and self._due("missing", final):
            total = f" ({span(self.missing_s)} in this run)" if self._told_missing_s else ""
            self.tell("missing", f"{span(new_s)} are missing{total}; their cycles are not counted")
            self._told_missing_s = self.missing_s
        if self.resets > self._told_resets and self._due("reset", final):
            self._told_resets = self.resets
            self.tell("source", "its clock went back, as after a restart; counting goes on")
        skipped = self.skipped()
        new = skipped - self._told_skipped
        lost = new[FLOOD] + new[LOST] + new[_SPIKES]
        if new and self._due("lost" if lost else "skipped", final):
            self._told_skipped = skipped
            text = "skipped so far: " + ", ".join(f"{what}: {n:,}" for what, n in skipped.items())
            if lost:
                self.tell("missing", f"{text}. Cycles may have been missed")
            else:
                log.info("%s: %s", self._stream.name, text)

    def _silences(self) -> None:
        now_s, problem = time.monotonic(), self._stream.problem()
        silent = {
            name: at_s for name, at_s in self._heard_s.items() if now_s - at_s > self._silent_s
        }
        if fallen := [name for name in silent if name not in self._silent]:
            self.tell("silent", "no samples arrive" + (f": {problem}" if problem else ""), fallen)
        elif silent and problem and problem != self._problem:
            self.warn("problem", f"{self._stream.name}: {problem}")
        if back := [name for name in self._silent if name not in silent]:
            silence_s = now_s - min(self._silent[name] for name in back)
            self.tell("resumed", f"samples arrive again, after {span(silence_s)} without", back)
        self._silent, self._problem = silent, problem
        if silent or back:
            self._board.orders["silent"] = list(silent)

    def _pace(self) -> None:
        behind = self._stream.behind()
        if behind and self._due("behind"):
            self._behind = True
            self.tell("behind", f"watch is behind by {behind}, so the figures are not up to date")
        elif self._behind and not (behind or self._stream.busy):
            self._behind = False
            self.tell("behind", "watch has caught up")
