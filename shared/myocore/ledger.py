"""One actuator's running totals, and the report that carries them (docs/messages.md)."""

from myocore.forecast import WINDOW_S, Duty
from myocore.miner import ONE_LIFE, Miner

VERSION = 1
_IDLE_MS = int(WINDOW_S * 1000)


class Ledger:
    """`damage` is the counted sum plus `margin`. Totals are integers, so none stops growing."""

    def __init__(self, saved: dict) -> None:
        self.muscle = saved["muscle"]
        self.margin = saved.get("margin", 0)
        self.operating_ms = saved.get("operating_ms", 0)
        self.valve_cycles = saved.get("valve_cycles", 0)
        self.previous = saved.get("previous")
        self.damage = self.extrapolated = self.halves = self.worst = 0
        self._duty = Duty()
        self._quiet_ms = _IDLE_MS

    def take_over(self, total: Miner) -> None:
        """Adopt a sum without taking it for recent duty."""
        self.damage = total.damage + self.margin
        self.extrapolated = total.extrapolated
        self.halves = total.halves
        self.worst = total.worst

    def update(self, total: Miner, elapsed_ms: int) -> int:
        """Book the sum as it stands after `elapsed_ms` more. Returns the damage gained."""
        gained = max(0, total.damage + self.margin - self.damage)
        halves = max(0, total.halves - self.halves)
        self._quiet_ms = 0 if halves else min(self._quiet_ms + elapsed_ms, _IDLE_MS)
        if self._quiet_ms < _IDLE_MS:
            self.operating_ms += elapsed_ms
        self._duty.add(gained / ONE_LIFE, halves / 2, elapsed_ms / 1000)
        self.take_over(total)
        return gained

    def save(self) -> dict:
        saved = {
            "muscle": self.muscle,
            "margin": self.margin,
            "operating_ms": self.operating_ms,
            "valve_cycles": self.valve_cycles,
        }
        if self.previous:
            saved["previous"] = self.previous
        return saved

    def report(self, scatter: float) -> dict:
        """The part of a report that the totals make up."""
        report = self.save()
        report["v"] = VERSION
        report["damage"] = self.damage
        report["extrapolated"] = self.extrapolated
        report["halves"] = self.halves
        report["forecast"] = self._duty.forecast(self.damage / ONE_LIFE, scatter)
        return report
