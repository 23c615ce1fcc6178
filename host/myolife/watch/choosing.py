"""Which of a stream's columns hold the time and each muscle's inputs, by the rules of `analyze`."""

from copy import copy

from myolife.recordings.choosing import by_flag
from myolife.recordings.finding import Finder
from myolife.recordings.recording import Recording
from myolife.recordings.sensors import TIME, Choice, Sensors
from myolife.watch.robot import ARRIVAL, Muscle, Robot
from myolife.watch.samples import Stream
from myolife.watch.topics import TopicStream

Choices = list[Choice | None]


def choose(stream: Stream, robot: Robot) -> tuple[Choice | None, list[Choices]]:
    """The time's column, if the samples have one, and both inputs' for each muscle."""
    inputs = [_inputs(stream, muscle, alone=len(robot.muscles) == 1) for muscle in robot.muscles]
    stream.used = {choice.column.index for both in inputs for choice in both if choice}
    time = _time(stream, robot)
    stream.clock, stream.clock_s = (time.column.index, time.scale) if time else (None, 1.0)
    stream.used |= {time.column.index} if time else set()
    return time, inputs


def _inputs(stream: Stream, muscle: Muscle, alone: bool) -> Choices:
    view = stream
    if not alone:  # a column that looks like a pressure may be another muscle's
        view = copy(stream)
        named = [by_flag(stream, *flag)[0] for flag in muscle.options.columns.items()]
        view.columns = [column for column in stream.columns if column in named]
    return Recording([], muscle.profile, muscle.options).choose(view, with_time=False)[1:]


def _time(stream: Stream, robot: Robot) -> Choice | None:
    options = robot.options
    if options.sample_rate_hz or options.columns.get("time") == ARRIVAL:
        return None
    view = copy(stream)
    view.columns = [column for column in stream.columns if column.index not in stream.used]
    if isinstance(stream, TopicStream):
        if not stream.stamped:
            if options.columns:
                stream.notes.add("not every message has that time, so arrival times are used")
            return None
        if not stream.columns[-1].heading:
            return Choice(stream.columns[-1], "time", "s", 1.0)
    sensors = Sensors(options, (), None)
    finder = Finder(stream if options.columns else view, sensors)
    finder.require([TIME])
    if "time" not in finder.found:
        return None
    time = sensors.read(stream, *finder.found["time"], {})
    if time.column.index in stream.used:
        stream.fail(f"{time.column} cannot be both time and an input")
    return time
