"""The profile of what was tested. It may not have a life curve yet: the fit is to make one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myolife import kinds, tomlfile
from myolife.errors import InputError
from myolife.kinds import Kind
from myolife.profile import DEFAULT_BETA, DEFAULT_SCATTER, TABLES, read_profile

_STAND_IN = {"name": "none", "ranges": [1.0, 2.0], "cycles": [4.0, 1.0], "illustrative": True}


@dataclass(frozen=True)
class Subject:
    model: Kind
    has_curve: bool  # False when the model's curve is only a stand-in
    notes: tuple[str, ...] = ()


def subject_of(model: Kind, notes: tuple[str, ...] = ()) -> Subject:
    """A life that depends on a cycle's mean, as a link's does, is no curve to start from."""
    span = float(np.mean(model.tested_range()))
    from_rest, about_rest = model.life([0, -span / 2], [span, span / 2])[0]
    if "curve" in model.spec or np.isclose(from_rest, about_rest):
        return Subject(model, True, notes)
    note = "A curve knows only a cycle's range: it replaces the mean-stress rule and any endurance"
    return Subject(with_curve(model, _STAND_IN), False, (*notes, f"{note} limit."))


def with_curve(model: Kind, curve: dict[str, Any]) -> Kind:
    return type(model)(model.spec | {"curve": curve})


def load_subject(path: Path) -> Subject:
    file = tomlfile.read(path).only("version", *TABLES)
    actuator, life = file.table("actuator"), file.table("life").only("curve", "beta", "scatter")
    notes = []
    if "scatter" in life:
        notes.append(f"{path} states life.scatter, which overrides a curve's: remove it.")
    if "curve" in life:
        try:
            life.file("curve")
        except InputError as error:
            notes.append(f"{error} yet.")
            del life.values["curve"]
    try:
        return subject_of(read_profile(file).model, tuple(notes))
    except InputError:
        if "curve" in life or "kind" not in actuator:
            raise
    name = actuator.choice("kind", kinds.names())
    kind = kinds.find(name)
    spec = kind.read(actuator.only("kind", *kind.keys), own_curve=True) | {
        "kind": name,
        "beta": life.number("beta", DEFAULT_BETA, least=0.5, most=20),
        "scatter": life.number("scatter", DEFAULT_SCATTER, above=0, most=3),
        "curve": _STAND_IN,
    }
    return Subject(kind(spec), False, tuple(notes))
