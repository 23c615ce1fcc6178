"""What every source comes down to: named columns, whose rows keep coming."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from myolife.curves import Floats
from myolife.errors import InputError
from myolife.recordings.source import Block, Column, Source

Json = dict[str, Any]


class Samples(NamedTuple):
    values: Floats  # rows by columns, as logged; NaN where a row has nothing new
    arrived_s: Floats  # at this computer, or at the serial monitor that stamped the line
    offsets: "np.ndarray[Any, Any]"  # in a followed file, where each row's line ends
    bookmark: Json | None = None  # which file that is


class Stream(Source):
    """A live source. The flags choose among its columns as they do among a recording's."""

    ended = False
    busy = False  # more can be taken at once
    stamped = False  # the last column is the time, in seconds
    replayable = False  # what it sends while nobody listens can be read later

    def __init__(self, name: str) -> None:
        super().__init__(Path(name))
        self.name = name
        self.columns = []
        self.skipped: Counter[str] = Counter()  # by what they were
        # Whoever chooses among the columns says which are in use, and which holds the time.
        self.used: set[int] = set()
        self.clock: int | None = None
        self.clock_s = 1.0  # its unit

    @abstractmethod
    def take(self, choose: Callable[["Stream"], None]) -> Iterator[Samples]:
        """What has come, without waiting. It calls `choose` first when its columns are new."""

    @abstractmethod
    def problem(self) -> str | None:
        """Why nothing comes, as far as that is known."""

    @abstractmethod
    def behind(self) -> str | None:
        """How much waits to be read, if that is more than a moment's worth."""

    @abstractmethod
    def close(self) -> None: ...

    def show(self, device: str, reports: Mapping[str, Json]) -> None:
        """Tell the robot how its muscles stand, if there is a way to."""

    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        raise TypeError("a stream cannot be read again")

    def fail(self, cause: str, place: str = "") -> NoReturn:
        raise InputError(": ".join(filter(None, (self.name, place, cause)))) from None


class Rows:
    """Gathers readings that come one by one, and at different rates, into rows.

    A row is closed by a second reading of one of its columns, or by one that is dated nearer to
    its own next turn. So there are as many rows as the fastest column has readings.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        self._open: dict[int, float] = {}
        self._place = (0.0, 0)  # of the open row's latest reading
        self._time: float | None = None
        self._times: dict[int, float] = {}
        self._rows: list[list[float]] = []
        self._places: list[tuple[float, int]] = []

    def add(
        self, readings: dict[int, float], clock: int | None, arrived_s: float, offset: int = 0
    ) -> None:
        """`clock` is the column, if any, that holds the readings' own time."""
        if not readings:
            return
        # A time on a line of its own is a reading like any other.
        time = readings.pop(clock, None) if clock is not None and len(readings) > 1 else None
        later = False
        if time is not None:
            first = next(iter(readings))
            period = time - self._times.get(first, -np.inf)
            later = self._time is not None and abs(time - self._time) > period / 2
            self._times[first] = time
        if later or not self._open.keys().isdisjoint(readings):
            self._close()
        if clock is not None and time is not None and self._time is None:
            self._open[clock] = self._time = time
        self._open.update(readings)
        self._place = arrived_s, offset

    def take(self, flush: bool) -> Samples | None:
        """The closed rows. With `flush`, nothing more is about to come for the open one."""
        if flush:
            self._close()
        if not self._rows:
            return None
        rows, places, self._rows, self._places = self._rows, np.array(self._places), [], []
        return Samples(np.array(rows), places[:, 0], places[:, 1].astype(np.int64))

    def _close(self) -> None:
        if self._open:
            row = [np.nan] * self._width
            for column, value in self._open.items():
                row[column] = value
            self._rows.append(row)
            self._places.append(self._place)
        self._open, self._time = {}, None
