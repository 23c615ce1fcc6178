"""Profiles: what an actuator is, how its life is judged, and how it is measured."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myolife import kinds, tomlfile
from myolife.curves import load_curve, read_curve
from myolife.errors import InputError
from myolife.kinds import Kind
from myolife.tomlfile import Table

TABLES = ("actuator", "life", "gate", "sensors")
DEFAULT_BETA = 2.0
DEFAULT_SCATTER = 0.35

Span = tuple[float, float]


@dataclass(frozen=True)
class Profile:
    model: Kind
    gates: tuple[float, float]
    stated_spans: tuple[Span | None, Span | None] = (None, None)  # from [sensors]
    stated_glitch_ms: float | None = None  # from [gate]

    @property
    def spec(self) -> dict[str, Any]:
        """The model as devices get it and report it."""
        return self.model.spec

    @property
    def spans(self) -> tuple[Span, Span]:
        """What each sensor reads at 0 and at 65535 counts."""
        first, second = self.model.spans()
        return self.stated_spans[0] or first, self.stated_spans[1] or second

    @property
    def counting_gates(self) -> tuple[float, float]:
        """The gates as the counter uses them: an input that is not needed confirms no reversal."""
        first, second = self.model.inputs
        return (
            self.gates[0] if first.needed else math.inf,
            self.gates[1] if second.needed else math.inf,
        )

    @property
    def glitch_ms(self) -> float:
        """An excursion that is back within this time is a glitch. 0 keeps every one."""
        return self.model.glitch_ms if self.stated_glitch_ms is None else self.stated_glitch_ms

    @property
    def can_estimate(self) -> bool:
        """Whether pressure alone will do, by the free stroke that the profile states."""
        return self.model.free_stroke(0.0) is not None

    def estimating(self) -> "Profile":
        """The same muscle without a stroke sensor. Raises InputError unless `can_estimate`."""
        if not self.can_estimate:
            raise InputError("a life from pressure alone needs [actuator.free_stroke]")
        model = type(self.model)(self.spec | {"stroke_from": "pressure"})
        gate = self.gates[1]
        if gate == self.model.inputs[1].gate:  # the default, which is not the same for both
            gate = model.inputs[1].gate
        return replace(self, model=model, gates=(self.gates[0], gate))

    @property
    def scatter(self) -> float:
        return self.spec["scatter"]

    @property
    def scatter_assumed(self) -> bool:
        return scatter_assumed(self.spec)


def scatter_assumed(spec: dict[str, Any]) -> bool:
    """True until the user's own figure replaces the default."""
    return spec["scatter"] == DEFAULT_SCATTER


def load_profile(path: str | Path) -> Profile:
    """Read a profile's TOML file. Raises InputError, naming the key, when it is wrong."""
    top = tomlfile.read(path)
    if "actuator" not in top and "curve" in top:
        top.fail("curve", "makes this a curve file; name it in a profile, as curve under [life]")
    if "actuator" not in top and "channel" in top:
        top.fail("channel", "makes this a device config; a profile starts with [actuator]")
    return read_profile(top.only("version", *TABLES))


def read_profile(parent: Table) -> Profile:
    """The profile in `parent`'s tables. The caller checks `parent`'s own keys."""
    actuator = parent.table("actuator")
    life = parent.table("life").only("curve", "beta", "scatter")
    kind = _kind(actuator)
    own = load_curve(life.file("curve"), kind) if "curve" in life else {}
    model = _build(kind, actuator, life, own)

    keys = [quantity.key for quantity in model.inputs]
    sensors = parent.table("sensors").only(*keys)
    gates = model.inputs[0].gate, model.inputs[1].gate
    profile = Profile(model, gates, (_span(sensors, keys[0]), _span(sensors, keys[1])))
    return with_gate(profile, parent.table("gate"))


def with_gate(profile: Profile, gate: Table) -> Profile:
    """`profile`, with whatever a [gate] table states."""
    keys = [quantity.key for quantity in profile.model.inputs]
    gate.only(*keys, "glitch_ms")
    first, second = (gate.number(keys[i], profile.gates[i], least=0) for i in (0, 1))
    glitch_ms = gate.number("glitch_ms", profile.stated_glitch_ms, least=0, most=100)
    return replace(profile, gates=(first, second), stated_glitch_ms=glitch_ms)


def model_from_spec(spec: dict[str, Any], source: str = "model") -> Kind:
    """The offline model for a spec from outside, such as a report. Raises InputError."""
    whole = Table(spec, Path(source))
    kind = _kind(whole)
    own = {"curve": read_curve(whole.table("curve"), "curve")} if "curve" in whole else {}
    actuator = {key: spec[key] for key in spec if key not in ("curve", "beta", "scatter")}
    return _build(kind, Table(actuator, whole.path), whole, own)


def _kind(actuator: Table) -> str:
    if "kind" not in actuator:  # perhaps misspelt
        known = (key for name in kinds.names() for key in kinds.find(name).keys)
        actuator.only("kind", "illustrative", *known)
    return actuator.choice("kind", kinds.names())


def _build(kind: str, actuator: Table, life: Table, own: dict[str, Any]) -> Kind:
    model = kinds.find(kind)
    actuator.only("kind", "illustrative", *model.keys)
    spec: dict[str, Any] = {"kind": kind, "beta": DEFAULT_BETA, "scatter": DEFAULT_SCATTER}
    spec |= model.read(actuator, own_curve=bool(own)) | own
    if actuator.flag("illustrative", False):
        spec.get("curve", spec)["illustrative"] = True
    spec["beta"] = life.number("beta", spec["beta"], least=0.5, most=20)
    spec["scatter"] = life.number("scatter", spec["scatter"], above=0, most=3)
    return model(spec)


def _span(sensors: Table, key: str) -> Span | None:
    if key not in sensors:
        return None
    low, high = sensors.numbers(key, count=2)
    if low == high:
        sensors.fail(key, "must hold two different values: the readings at both ends of its range")
    return low, high
