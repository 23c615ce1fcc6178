"""ROS 2 bags in MCAP, through mcap-ros2-support. Each number in a message is a column."""

from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from myolife.recordings import units
from myolife.recordings.flags import Options
from myolife.recordings.source import Block, Column, Source

_LONGEST_LIST = 64  # anything longer is an image or a scan
_STATED_UNITS = {"fluid_pressure": "Pa"}  # by sensor_msgs/FluidPressure


def _numbers(value: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        yield path, value
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value if len(value) <= _LONGEST_LIST else ()):
            yield from _numbers(item, f"{path}.{index}")
    else:
        for name in getattr(value, "__slots__", ()):
            if name != "header":
                yield from _numbers(getattr(value, name), f"{path}.{name}")


class Bag(Source):
    """Time is when a message was logged. Other topics are interpolated to the fastest one."""

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path)
        self.columns = [Column(0, "time", "time", "s")]
        self._topics: dict[int, str] = {}
        with path.open("rb") as file:
            summary = make_reader(file).get_summary()
        if not summary:
            self.fail("has no index, as when a recording is cut off; `mcap recover` repairs that")
        channels = summary.channels.values()
        for topic in sorted({each.topic for each in channels if each.message_encoding == "cdr"}):
            for _, _, numbers in self._messages([topic]):
                for heading in numbers:
                    self._add(topic, heading, alone=len(numbers) == 1)
                break
        if not self._topics:
            self.fail("holds no ROS 2 messages with numbers")

    def _add(self, topic: str, heading: str, alone: bool) -> None:
        field = heading.rpartition(".")[2]
        name, unit = units.split_heading(topic if alone and field == "data" else heading)
        index = len(self.columns)
        self.columns.append(Column(index, heading, name, unit or _STATED_UNITS.get(field)))
        self._topics[index] = topic

    def _messages(self, topics: list[str]) -> Iterator[tuple[str, int, dict[str, float]]]:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            reader = make_reader(file, decoder_factories=[DecoderFactory()])
            for _, channel, message, decoded in reader.iter_decoded_messages(topics):
                self.done = file.tell() / size
                yield channel.topic, message.log_time, dict(_numbers(decoded, channel.topic))

    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        wanted = [column for column in columns if column.index] or self.columns[1:2]
        stamps_ns = {self._topics[column.index]: array("q") for column in wanted}
        values = {column.index: array("d") for column in wanted}
        for topic, stamp_ns, numbers in self._messages(list(stamps_ns)):
            stamps_ns[topic].append(stamp_ns)
            for column in wanted:
                if self._topics[column.index] == topic:
                    values[column.index].append(numbers.get(column.heading, np.nan))
        origin_ns = min(each[0] for each in stamps_ns.values())
        times = {topic: (np.array(each) - origin_ns) / 1e9 for topic, each in stamps_ns.items()}
        fastest = max(times, key=lambda topic: len(times[topic]))
        found = {0: times[fastest]}
        for index, each in values.items():
            topic = self._topics[index]
            found[index] = (
                np.array(each)
                if topic == fastest
                else self._at(found[0], times[topic], each, topic)
            )
        yield Block(
            [found[column.index] for column in columns],
            lambda row: f"message {row + 1} of {fastest}",
        )

    def _at(self, wanted_s: Any, times_s: Any, values: Any, topic: str) -> Any:
        """Interpolated, but empty where the topic was silent for ten of its usual steps."""
        if not np.array_equal(wanted_s, times_s):
            self.notes.add(f"{topic} was interpolated to the times of the fastest topic")
        usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
        after = np.searchsorted(times_s, wanted_s).clip(0, len(times_s) - 1)
        nearest_s = np.minimum(*(abs(times_s[at] - wanted_s) for at in (after, after - 1)))
        return np.where(nearest_s > 5 * usual_s, np.nan, np.interp(wanted_s, times_s, values))


SOURCE = Bag
