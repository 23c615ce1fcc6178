"""One actuator's fatigue, from ADC counts to damage."""

from array import array

from myocore import const
from myocore.miner import Miner
from myocore.models import Model
from myocore.sensor import Sensor
from myocore.track import Track

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_EVIDENCE_ROOM = const(64)


class Monitor:
    """Counts every track of a model. The most damaged track is the actuator's damage."""

    critical = 0  # which track that is

    def __init__(
        self,
        model: Model,
        sensors: "Sequence[Sensor]",
        columns: "tuple[int, int]" = (0, 1),
        stride: int = 2,
        limits: "dict | None" = None,
    ) -> None:
        """A frame is `stride` readings taken together; `columns` are this actuator's two.

        `limits` says how far the tests reach; cautions.py has its keys.
        """
        self.model = model
        self.sensors = tuple(sensors)
        self.room = max(_EVIDENCE_ROOM // model.tracks, 16)
        tracks = []
        for i in range(model.tracks):
            tracks.append(Track(model, i, self.sensors, columns, stride, limits or {}, self.room))
        self.tracks = tuple(tracks)

    def feed(self, frames: array, start: int, stop: int) -> int:
        """Count the whole frames in frames[start:stop]. Returns the reversals in all tracks."""
        turns = 0
        for track in self.tracks:
            turns += track.scan(frames, start, stop)
        return turns

    def overloaded(self) -> bool:
        """Whether the drive has been beyond the model's bounds since the last call."""
        seen = False
        for track in self.tracks:
            seen |= track.overloaded()
        return seen

    def crowded(self) -> bool:
        """Whether any track's evidence is half full."""
        for track in self.tracks:  # noqa: SIM110 (a generator would allocate)
            if 2 * track.noted >= self.room:
                return True
        return False

    def overflows(self) -> int:
        overflows = 0
        for track in self.tracks:
            overflows += track.counter.overflows
        return overflows

    def marks(self) -> int:
        """The cautions that any reversal has raised."""
        marks = 0
        for track in self.tracks:
            marks |= track.marks
        return marks

    def largest(self) -> "list[float]":
        """Both inputs at both ends of the largest cycle, which is always the oldest open range."""
        counter = self.tracks[self.critical].counter
        ends = counter.readings[: 4 if counter.size > 1 else 0]
        return list(map(Sensor.value, 2 * self.sensors, ends))

    def total(self) -> Miner:
        return self._worst(list(map(Track.total, self.tracks)))

    def close_span(self) -> "tuple[Miner, list | None]":
        """The total, and every track's evidence since the last span (None if any did not fit)."""
        totals, spans = [], []
        for track in self.tracks:
            totals.append(track.total())
            spans.append(track.evidence(totals[-1].damage))
        return self._worst(totals), None if None in spans else spans

    def _worst(self, totals: "list[Miner]") -> Miner:
        if len(totals) > 1:
            ranks = [(total.damage, total.halves) for total in totals]
            self.critical = ranks.index(max(ranks))
        return totals[self.critical]

    def save(self, keep_residue: bool = True) -> list:
        """Each track's [[damage, extrapolated, halves], residue].

        A residue is raw readings, so it means nothing under another calibration. Without
        `keep_residue` it is booked as half cycles instead, which leaves the total as it is.
        """
        saved = []
        for track in self.tracks:
            total = track.total()
            sums = track.closed if keep_residue else total
            residue = track.residue() if keep_residue else []
            saved.append([[sums.damage, sums.extrapolated, sums.halves], residue])
        return saved

    def resume(self, saved: list, booked: "list | None" = None) -> None:
        """Take over saved sums. With another number of tracks, each starts from the worst.

        `booked` is the same state as saved without its residue. No total starts below it, even
        if other firmware rounded the residue's cycles differently.
        """
        if len(saved) != len(self.tracks):
            booked = saved = [[max(saved)[0], []]] * len(self.tracks)
        for track, (sums, residue), (totals, _) in zip(self.tracks, saved, booked or saved):
            track.resume(sums, residue, totals[0])
