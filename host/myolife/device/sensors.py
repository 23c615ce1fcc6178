"""Sensors: their two-point calibration, their fault limits, and which channels share them."""

import math
from dataclasses import dataclass, field
from typing import Any

from myocore.sensor import FULL_SCALE
from myolife.device import converters
from myolife.device.converters import Converters, Source
from myolife.device.names import read_name
from myolife.kinds import Input
from myolife.profile import Span
from myolife.tomlfile import Table, nearest

CLOSEST_POINTS = 512  # counts: 32 steps of a 12-bit converter
SHARED_UNITS = ("mm", "bar", "deg", "mpa")
_PULLEY = ("pulley_radius_mm", "rest_deg", "direction")


@dataclass
class Wired:
    """One physical sensor: `value = (counts - zero) * scale`, in `unit`."""

    name: str  # CHANNEL.INPUT, or a shared sensor's own
    unit: str
    column: int
    zero: float
    scale: float
    limits: dict[str, int]  # low, high and step, in counts
    # Each gate that depends on it: the channel, its key in [gate], and its units for one of ours.
    gates: list[tuple[str, str, float]] = field(default_factory=list)


class Sensors:
    """Reads the [[sensor]] tables, and then each channel's inputs."""

    def __init__(self, top: Table, sources: Converters) -> None:
        self._sources = sources
        self._shared: dict[str, Table] = {}
        self.wired: dict[str, Wired] = {}
        for table in top.tables("sensor"):
            table.only("name", *(key for unit in SHARED_UNITS for key in _keys(unit)))
            name = read_name(table, "name", self._shared)
            units = [unit for unit in SHARED_UNITS if unit in table]
            if len(units) != 1:
                table.fail("name", f"= {name!r} needs one of the keys {', '.join(SHARED_UNITS)}")
            self._shared[name] = table.only("name", *_keys(units[0]))
            self._add(table, name, units[0], None)

    def read(
        self, channel: Table, quantity: Input, gate: float, span: Span | None
    ) -> tuple[int, dict[str, Any]]:
        """The column and the config of one input. `span` is from the profile's [sensors]."""
        name = channel.text("name").strip()
        table = channel.table(quantity.name).only("sensor", *_PULLEY, *_keys(quantity.unit))
        factor, rest = 1.0, 0.0
        if "sensor" not in table:
            table.only(*_keys(quantity.unit))
            wired = self._add(table, f"{name}.{quantity.name}", quantity.unit, span)
        elif (wired := self._find(table)).unit == quantity.unit:
            table.only("sensor")
        elif (wired.unit, quantity.unit) == ("deg", "mm"):
            factor, rest = _pulley(table.only("sensor", *_PULLEY))
        else:
            table.fail("sensor", f"= {wired.name!r} reads {wired.unit}, not {quantity.unit}")
        wired.gates.append((name, quantity.key, abs(factor)))
        line = {"zero": wired.zero + rest / wired.scale, "scale": wired.scale * factor}
        return wired.column, line | {"gate": gate} | wired.limits

    def finish(self) -> None:
        for name, table in self._shared.items():
            if not self.wired[name].gates:
                table.fail("name", f"= {name!r} is not used by any channel")

    def _find(self, table: Table) -> Wired:
        name = table.text("sensor").strip()
        if name not in self._shared:
            hint = nearest(name, self._shared) if self._shared else "there is none"
            table.fail("sensor", f"= {name!r} is not the name of a [[sensor]]; {hint}")
        return self.wired[name]

    def _add(self, table: Table, name: str, unit: str, span: Span | None) -> Wired:
        if name in self.wired:
            table.fail("pin", f"would be a second sensor named {name!r}; rename the [[sensor]]")
        source = self._sources.add(table)
        counts = _points(table, source)
        values = span if span and unit not in table else table.numbers(unit, count=2)
        if unit not in table and ("volts" in table or "counts" in table):
            table.fail(unit, "is missing: the values at the two calibration points")
        if values[0] == values[1]:
            table.fail(unit, "must hold two different values")
        scale = (values[1] - values[0]) / (counts[1] - counts[0])
        zero = counts[0] - values[0] / scale
        limits = _limits(table, unit, source, counts, zero, scale)
        self.wired[name] = Wired(name, unit, source.column, zero, scale, limits)
        return self.wired[name]


def _keys(unit: str) -> tuple[str, ...]:
    return (*converters.KEYS, "volts", "counts", unit, f"valid_{unit}", f"max_step_{unit}")


def _pulley(table: Table) -> tuple[float, float]:
    """Millimetres of stroke for a degree of the joint, and the angle of no stroke."""
    direction = table.number("direction")
    if direction not in (1, -1):
        table.fail("direction", "must be 1 if the muscle contracts as the angle rises, or else -1")
    radius_mm = table.number("pulley_radius_mm", above=0)
    return direction * math.radians(radius_mm), table.number("rest_deg")


def _points(table: Table, source: Source) -> list[float]:
    """The counts at the two calibration points: by default, the converter's whole range."""
    if "counts" in table and "volts" in table:
        table.fail("volts", "and counts say the same thing; keep one")
    key = "volts" if "volts" in table else "counts"
    points = table.numbers(key, [0, FULL_SCALE], count=2)
    if key == "volts":
        if min(points) < 0 or max(points) > source.most_v:
            table.fail(
                key,
                f"must lie between 0 and {source.most_v:g}: they are the volts at the "
                "converter's pin, after any divider or shunt",
            )
        points = [source.counts(volts) for volts in points]
    elif min(points) < 0 or max(points) > FULL_SCALE:
        table.fail(key, f"must lie between 0 and {FULL_SCALE}")
    if abs(points[1] - points[0]) < CLOSEST_POINTS:
        table.fail(key, "are too close together to give a slope")
    return points


def _limits(
    table: Table, unit: str, source: Source, points: list[float], zero: float, scale: float
) -> dict[str, int]:
    if f"valid_{unit}" in table:
        low, high = sorted(zero + each / scale for each in table.numbers(f"valid_{unit}", count=2))
        if min(high, FULL_SCALE) - max(low, 0) < CLOSEST_POINTS:
            table.fail(f"valid_{unit}", "leaves almost nothing that the converter can read")
    else:
        low, high = _rails(source, points, zero)
    step = table.number(f"max_step_{unit}", math.inf, above=0) / abs(scale)
    return {
        "low": max(math.floor(low), source.least_counts),
        "high": min(math.ceil(high), FULL_SCALE),
        "step": math.ceil(min(step, FULL_SCALE)),
    }


def _rails(source: Source, points: list[float], zero: float) -> tuple[float, float]:
    """A broken wire reads at a rail. That is a fault wherever the signal keeps clear of it."""
    floor, ceiling = map(source.counts, source.readable_v)
    reach = ceiling - floor
    used = [*points, zero] if 0 <= zero <= FULL_SCALE else points
    return (
        floor + 0.03 * reach if min(used) >= floor + 0.06 * reach else 0,
        ceiling - 0.015 * reach if max(used) <= ceiling - 0.03 * reach else FULL_SCALE,
    )
