"""Channels for an emulated board, and whole configs that load its memory in different ways."""

import random

from support import ROOT

SFM = {"kind": "sfm", "material": "silastic-s", "radius_mm": 15, "length_mm": 400, "sectors": 4}
STEEL = {"kind": "link", "yield_mpa": 300, "tensile_mpa": 400, "endurance_mpa": 100}
VALVE = 15


def one_muscle(**more):
    """A channel on the on-chip converter, wired as `myolife init` has it."""
    return {
        "name": "m1",
        "actuator": SFM,
        "stroke": {"pin": 26, "volts": [0.3, 3.0], "mm": [0, 100]},
        "pressure": {"pin": 27, "volts": [0.6, 3.0], "bar": [0, 4]},
        "valve": {"pin": VALVE},
        "trips": {"overpressure_bar": 3},
    } | more


def varied_muscles(seed, count=8):
    """Muscles on ADS1115s, no two alike in length or calibration. Even seeds mix the kinds."""
    dice, channels = random.Random(seed), []
    for i in range(count):
        if seed % 2 or dice.random() < 0.5:
            actuator = SFM | {"radius_mm": dice.choice([12, 15]), "sectors": dice.choice([3, 4])}
        else:
            actuator = {"kind": "mckibben", "material": "latex", "braid": dice.uniform(7, 9)}
        stroke, pressure = (
            {"ads1115": 0x48 + i // 2, "input": i % 2 * 2 + j}
            | {"volts": [dice.uniform(0.45, 0.5), dice.uniform(2.8, 3)]}
            for j in (0, 1)
        )
        pair = {"fill_pin": 6 + 2 * i, "vent_pin": 7 + 2 * i}
        channels.append(
            {
                "name": f"muscle-{i + 1}",
                "actuator": actuator | {"length_mm": dice.uniform(300, 500)},
                "stroke": stroke | {"mm": [0, dice.uniform(90, 120)]},
                "pressure": pressure | {"bar": [0, dice.uniform(4, 6)]},
                "valve": pair if seed % 3 == 0 else {"pin": 6 + i},
                "control": {"mode": "bench", "pressure_bar": 0.8, "autostart": True},
                "trips": {"overpressure_bar": 3},
            }
        )
    return channels


def _wired(number, unit, values):
    return {"ads1115": 0x48 + number // 4, "input": number % 4, "volts": [0.5, 1], unit: values}


def links(count, step_deg):
    """Their two stresses cycle out of step, so that every plane keeps a residue."""
    return [
        {
            "name": f"link-{i + 1}",
            "actuator": STEEL | {"step_deg": step_deg, "endurance_mpa": 100 + i},
            "bending": _wired(2 * i, "mpa", [-200, 200 + i]),
            "shear": _wired(15 - 2 * i, "mpa", [-80, 80 + i]),
        }
        for i in range(count)
    ]


def every_feature():
    """Five kinds and every optional module. Returns the channels, and their [[sequence]]."""
    a, b, c, d, e = varied_muscles(3, 5)
    profiles = ROOT / "examples" / "profiles"
    a["control"] = {"mode": "sequence", "autostart": True}
    b["control"] = {"mode": "setpoint", "pressure_bar": 0.5}
    b["budget"] = {"hours": 500, "least_stroke_mm": 2}
    b["stroke"] |= {"volts": [0.5, 1, 2, 3], "mm": [0, 10, 40, 100]}
    for channel, name in (
        (c, "mckibben-pressure-only"),
        (d, "bellows-bending"),
        (e, "mckibben-rated"),
    ):
        del channel["actuator"]
        channel["profile"] = str(profiles / f"{name}.toml")
    del c["stroke"], d["stroke"]
    link = links(1, 22.5)[0] | {"bending": _wired(14, "mpa", [-200, 200])}
    steps = [{"channels": [a["name"]], "fill_s": 1}]
    return [a, b, c, d, e, link], {"sequence": [{"name": "gait", "period_s": 2, "step": steps}]}
