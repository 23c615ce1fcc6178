"""All that the host knows of one muscle, and the verdict that follows from it.

Every sum is of integers, and every report adds to it once, so arrival order cannot matter.
"""

from typing import Any

from msgspec import Struct

from myocore.forecast import b10_damage
from myocore.miner import ONE_LIFE
from myolife.profile import DEFAULT_SCATTER
from myolife.service.messages import Report
from myolife.service.verify import Checked

TOLERANCE = 0.005
_FLOOR = 10**5  # 1e-10 lives: a board rounds each of its smallest cycles in single precision
_IDLE = 1e30


def within_tolerance(difference: int, of: int) -> bool:
    return abs(difference) <= TOLERANCE * abs(of) + _FLOOR


class Record(Struct, gc=False, array_like=True):
    report: Report  # the latest
    first_seen_ms: int
    seen_ms: int = 0
    scatter: float = DEFAULT_SCATTER
    profile: dict[str, Any] | None = None
    problem: str | None = None
    ended: str | None = None
    current: bool = False
    reports: int = 0
    kept: int = 0  # its rows in the history
    horizon: int = -1  # the history up to this report has been thinned
    gain: int = 0  # the device's damage over the verified spans
    excess: int = 0  # how much more the offline model finds in them
    excused: int = 0  # the part of `excess` that came with an overflow
    drift: list[int] = []  # by track: damage that vanished between consecutive reports
    last_ends: list[int] | None = None  # of the latest report
    verified: int = -1  # the latest verified report, and from it:
    ends: list[int] | None = None
    track: int = 0
    residue: list[float] | None = None
    gone: bool = False  # ended by the host, and so out of the fleet until it reports again

    def add(self, checked: Checked, order: int, newest: bool) -> None:
        """Take in a report that has not been seen before."""
        self.reports += 1
        self.kept += 1
        if newest:
            if checked.seen_ms > self.seen_ms:
                self.seen_ms = checked.seen_ms
            self.report, self.ended, self.gone = checked.report, checked.report.ended, False
            self.scatter, self.profile = checked.scatter, checked.profile
            self.problem, self.last_ends = checked.problem, checked.ends
        if checked.gain is not None:
            self.gain += checked.gain
            self.excess += checked.excess
            if checked.overflowed:
                self.excused += checked.excess
            if order > self.verified:
                self.verified, self.ends = order, checked.ends
                self.track, self.residue = checked.track, checked.residue

    def join(self, ends: list[int] | None, bases: list[int] | None) -> None:
        """Check that a report starts where the one just before it ended."""
        if ends and bases and ends != bases and len(ends) == len(bases):
            drift = self.drift if len(self.drift) == len(ends) else [0] * len(ends)
            self.drift = [d + end - base for d, end, base in zip(drift, ends, bases, strict=True)]

    def shift(self) -> int:
        """The offline model's damage less the device's, taking the device's word for the gaps."""
        if not self.drift:
            return self.excess
        ends = self.ends if self.ends and len(self.ends) == len(self.drift) else None
        if ends is None:
            return self.excess + max(self.drift)
        return self.excess + max(map(sum, zip(ends, self.drift, strict=True))) - max(ends)

    def row(self) -> dict[str, Any]:
        """The muscle as the fleet shows it, but for what depends on the time of asking."""
        report, shift = self.report, self.shift()
        offline_gain = self.gain + shift
        unverified = report.damage - report.margin - offline_gain + self.excess
        if self.verified < 0:
            agreement = "unverified"
        else:
            agrees = within_tolerance(shift - self.excused, offline_gain)
            agreement = "agrees" if agrees else "disagrees"
        damage, b10 = report.damage / ONE_LIFE, b10_damage(self.scatter)
        offline = (report.damage + shift) / ONE_LIFE
        if self.ended:
            condition = "ended"
        elif report.trips:
            condition = "tripped"
        elif damage >= b10:
            condition = "replace"
        else:
            condition = "disagrees" if agreement == "disagrees" else "ok"
        model = self.profile or report.model
        kind, curve = model.get("kind"), model.get("curve", model)
        return {
            "device": report.device,
            "channel": report.channel,
            "muscle": report.muscle,
            "current": self.current,
            "robot": report.robot,
            "kind": kind if isinstance(kind, str) else "unknown",
            "illustrative": isinstance(curve, dict) and curve.get("illustrative") is True,
            "damage": damage,
            "cycles": report.halves / 2,
            "extrapolated_share": report.extrapolated / (report.damage or 1),
            "margin": report.margin / ONE_LIFE,
            "operating_s": report.operating_ms / 1000,
            "offline_damage": offline if self.verified >= 0 else None,
            "relative_difference": -shift / offline_gain if offline_gain > 0 else None,
            "agreement": agreement,
            "unverified_share": min(max(unverified / (report.damage or 1), 0.0), 1.0),
            "judged_by": "profile" if self.profile else "device",
            "forecast": report.forecast,
            "b10_damage": b10,
            "scatter_assumed": self.scatter == DEFAULT_SCATTER,
            "state": report.state,
            "trips": report.trips,
            "limit": report.limit,
            "ended": self.ended,
            "boot": report.boot,
            "seq": report.seq,
            "time_ms": report.time_ms,
            "seen_ms": self.seen_ms,
            "condition": condition,
        }


def urgency(row: dict[str, Any]) -> float:
    """Lowest first: out of service, past B10, in doubt, by time to B10, and last the idle."""
    worn = row["damage"] / (1 + row["damage"])
    rank = {"ended": -3, "tripped": -3, "replace": -2, "disagrees": -1}.get(row["condition"])
    if rank is not None:
        return rank - worn
    return min(row["forecast"].b10_s, _IDLE) if row["forecast"] else _IDLE * (2 - worn)
