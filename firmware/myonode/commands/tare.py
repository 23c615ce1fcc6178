"""Takes the present readings as zero. A tare under load would hide that load from the count.

The pressure may shift by at most a quarter of the mildest life test's. The stroke may shift by 5 %
of its sensor's range, or, without a pressure sensor, by a small part of a working stroke.
"""

from myocore import const
from myocore.sensor import FULL_SCALE
from myonode.books import Books
from myonode.channel import Channel
from myonode.commands import Refused
from myonode.sensing.gauge import Gauge
from myonode.valves.valve import HOLD

_MOST_SHIFT = FULL_SCALE // 20
_LEAST_WOBBLE = const(64)  # counts: four steps of a 12-bit converter


def tare(channel: Channel, books: Books) -> None:
    if channel.state() == "running":
        raise Refused("stop the channel first")
    if channel.sensors.blind:
        raise Refused("there are no sound readings")
    limits = channel.config.get("limits", {})
    vented = "swing" in limits and channel.gauges[1].sign  # as the pressure will show, below
    if channel.valve and channel.valve.position == HOLD and not vented:
        raise Refused("the valves are holding: vent the actuator first")
    shifts = [0.0, 0.0]
    for index, gauge in enumerate(channel.gauges):
        if gauge.sign:
            most: float = _MOST_SHIFT
            work = limits.get("swing", (None, None))[index]
            if work and (index or not vented):  # a shift that large could be the work itself
                most = min(most, gauge.level_of(work))
            zero = _steady_reading(channel, gauge)
            if abs(zero - channel.config["sensors"][index].zero) > most:
                raise Refused("a reading is too far from its calibrated zero: not at rest")
            shifts[index] = zero - gauge.sensor.zero
    channel.count(channel.feed.waiting)
    books.report(channel)
    saved = channel.history.save()
    del saved["tracks"]  # the residue is raw readings
    saved["tare"] = [before + shift for before, shift in zip(saved["tare"], shifts)]
    channel.fit(saved)
    moved = tuple(shift * gauge.sensor.scale for shift, gauge in zip(shifts, channel.gauges))
    channel.journal.tell("tare", "the zeros moved by %.3g and %.3g" % moved)


def _steady_reading(channel: Channel, gauge: Gauge) -> float:
    """The mean of the last second. Its tenths must agree, so hum does not count and motion does."""
    screen = channel.screen
    tenth = max(1, int(min(screen.rate_hz, len(screen.frames) // screen.stride // 2)) // 10)
    means, total = [], 0
    for i in range(10 * tenth):  # from the newest back
        frame = (screen.settled - (i + 1) * screen.stride) % len(screen.frames)
        total += screen.frames[frame + gauge.column]
        if i % tenth == tenth - 1:
            means.append(total / tenth)
            total = 0
    if max(means) - min(means) > max(gauge.sensor.gate_counts(), _LEAST_WOBBLE):
        raise Refused("the readings are still moving: not at rest")
    return sum(means) / len(means)
