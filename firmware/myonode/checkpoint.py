"""When to save, and how much a power cut is then charged.

Every checkpoint holds a reserve: damage that the channel may go on to do before the next one. The
next is written before the reserve runs out, and an unclean start books the whole reserve. So a
power cut makes a muscle look older than it is, by at most MOST_RESERVE, and not younger.
"""

from myocore import const
from myocore.ledger import Ledger
from myocore.miner import ONE_LIFE

MOST_RESERVE = ONE_LIFE // 100
WRITE_EVERY_MS = const(120_000)  # the flash budget: one write in this time, on average
_BURST_MS = const(10 * WRITE_EVERY_MS)
_SCRAP = 3 * ONE_LIFE  # past this, as after overloads, no reserve is worth a write
_SETTLED_MS = const(30_000)  # without a cycle, after which the reserve is given back


class Reserve:
    """One channel's promise to the flash."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._saved = self.ceiling = ledger.damage
        self._halves = ledger.halves
        self._since_ms = self._quiet_ms = self._ahead = 0

    def note(self, gained: int, elapsed_ms: int) -> None:
        self._since_ms += elapsed_ms
        self._quiet_ms = 0 if self._ledger.halves != self._halves else self._quiet_ms + elapsed_ms
        self._halves = self._ledger.halves
        # Room for the damage that is done before the next look; it fades over a few of them.
        self._ahead = min(max(2 * gained, self._ahead * 7 // 8), MOST_RESERVE // 2)

    def spent(self) -> bool:
        ledger = self._ledger
        return self._saved - ledger.margin < _SCRAP and ledger.damage + self._ahead > self.ceiling

    def wants(self, interval_ms: int) -> bool:
        """Whether a checkpoint would be useful, though nothing is at risk without it."""
        if self._quiet_ms >= _SETTLED_MS and self.ceiling - self._saved > 2 * self._least():
            return True
        return self._since_ms >= interval_ms and self._ledger.damage != self._saved

    def _least(self) -> int:
        return 2 * self._ledger.worst + self._ahead  # one cycle, for when work starts again

    def renew(self, interval_ms: int, sparing: bool) -> int:
        """The reserve for a checkpoint written now. `sparing` makes it last as long as it can."""
        damage = self._ledger.damage
        reserve = self._least()
        if self._quiet_ms < _SETTLED_MS and damage > self._saved:
            expected = (damage - self._saved) * interval_ms // max(self._since_ms, 1000)
            reserve = MOST_RESERVE if sparing else reserve + expected * 3 // 2
        elif sparing:
            reserve = MOST_RESERVE if self.spent() else max(reserve, self.ceiling - damage)
        reserve = min(reserve, MOST_RESERVE)
        self._saved, self.ceiling, self._since_ms = damage, damage + reserve, 0
        return reserve


class Wear:
    """The flash budget, as time saved up. Writes that cannot wait go ahead on credit."""

    def __init__(self) -> None:
        self._credit_ms = _BURST_MS

    def advance(self, elapsed_ms: int) -> None:
        self._credit_ms = min(self._credit_ms + elapsed_ms, _BURST_MS)

    def allows(self) -> bool:
        return self._credit_ms >= WRITE_EVERY_MS

    def spend(self) -> None:
        self._credit_ms = max(-_BURST_MS, self._credit_ms - WRITE_EVERY_MS)
