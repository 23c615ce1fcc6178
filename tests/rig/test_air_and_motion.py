"""Each flaw of the air and the motion, against its closed form."""

import numpy as np
import pytest

from support.plants import SPRING, Plants

SUPPLY_BAR, MM_PER_BAR = 3.0, 10.0


def close(values, expected, within=0.003):
    assert values == pytest.approx(expected, abs=within)


@pytest.mark.parametrize("rate_hz", [50, 1000])
def test_filling_and_venting_have_their_time_constants_at_any_rate(tmp_path, rate_hz):
    rig = Plants(tmp_path, {"fill_s": 0.25, "vent_s": 0.5}, rate_hz=rate_hz)
    t, (stroke, pressure), _ = rig.run("fill", 1)
    close(pressure, SUPPLY_BAR * (1 - np.exp(-t / 0.25)), 1e-9)
    close(stroke, MM_PER_BAR * pressure, 1e-9)
    close(rig.run("vent", 1).true[1], pressure[-1] * np.exp(-t / 0.5), 1e-9)


@pytest.mark.parametrize(
    ("flaws", "position", "expected"),
    [
        ({}, "hold", lambda t: 2 + 0 * t),
        ({"leak_per_s": 0.3}, "hold", lambda t: 2 * np.exp(-0.3 * t)),
        ({"leak_growth_per_s2": 0.2}, "hold", lambda t: 2 * np.exp(-0.1 * t**2)),
        ({"inlet_seep_per_s": 0.4}, "hold", lambda t: 3 - np.exp(-0.4 * t)),
        ({"inlet_seep_per_s": 1}, "vent", lambda t: 0.5 + 1.5 * np.exp(-6 * t)),
        ({"outlet_seep_per_s": 0.4}, "hold", lambda t: 2 * np.exp(-0.4 * t)),
        ({"outlet_seep_per_s": 0.4}, "vent", lambda t: 2 * np.exp(-t / 0.2)),
        ({"exhaust_blocked": 0.9}, "vent", lambda t: 2 * np.exp(-t / 2)),
        ({"exhaust_blocked": 1}, "vent", lambda t: 2 + 0 * t),
    ],
)
def test_air_finds_its_way_past_valves_and_walls(tmp_path, flaws, position, expected):
    rig = Plants(tmp_path, flaws)
    rig.plant.pressure_bar = 2
    t, (_, pressure), _ = rig.run(position, 3)
    close(pressure, expected(t))


def test_a_new_actuator_does_not_inherit_the_leak_that_grew(tmp_path):
    rig = Plants(tmp_path, {"leak_growth_per_s2": 0.2})
    first = rig.hold_at(2, 1).true
    rig.plant.renew()
    close(rig.hold_at(2, 1).true, first, 1e-12)


def test_pressure_settles_after_a_quick_fill_and_then_stays(tmp_path):
    rig = Plants(tmp_path, {"cooling": 0.1, "cooling_s": 0.7, "fill_s": 0})
    rig.run("fill", 0.001)
    t, (_, pressure), _ = rig.run("hold", 6)
    close(pressure, SUPPLY_BAR * (0.9 + 0.1 * np.exp(-t / 0.7)))


def test_a_burst_keeps_its_back_pressure_while_the_inlet_is_open(tmp_path):
    rig = Plants(tmp_path, {"back_pressure_bar": 0.12})
    rig.hold_at(2, 0.1)
    rig.plant.set("burst", True)
    t, (_, pressure), _ = rig.run("fill", 1)
    close(pressure, 0.12 + 1.88 * np.exp(-t / 0.05), 1e-9)
    close(rig.run("vent", 1).true[1], 0.12 * np.exp(-t / 0.05), 1e-6)


def test_the_other_controller_goes_on_although_the_actuator_never_empties(tmp_path):
    watched = SPRING.replace('"bench", pressure_bar = 2', '"monitor"')
    rig = Plants(tmp_path, {"inlet_seep_per_s": 0.1}, watched, rate_hz=50)
    pressure = rig.run("fill", 60).true[1] / rig.job["plants"][0]["supply_bar"]
    assert pressure[50:].min() == pytest.approx(0.1 / 5.1, rel=0.1)
    assert np.sum((pressure[:-1] < 0.3) & (pressure[1:] >= 0.3)) >= 9  # every 6 s and a fill


def test_the_motion_lags_a_step_of_pressure(tmp_path):
    t, (stroke, _), _ = Plants(tmp_path, {"lag_s": 0.1}).hold_at(2, 1)
    close(stroke, 20 * (1 - np.exp(-t / 0.1)), 1e-9)


def test_hysteresis_opens_a_loop_of_its_width_that_closes_at_rest(tmp_path):
    rig = Plants(tmp_path, {"hysteresis_bar": 0.2})
    up, rising = rig.run("fill", 1).true
    close(up, MM_PER_BAR * np.maximum(rising - 0.2, 0), 1e-9)
    down, falling = rig.run("vent", 3).true
    close(down, np.minimum(up[-1], MM_PER_BAR * falling), 1e-9)


@pytest.mark.parametrize(
    ("flaws", "expected"),
    [
        ({"load_bar": 0.5}, lambda bar: 10 * np.maximum(bar - 0.5, 0)),
        ({"blocked": 0.75}, lambda bar: 2.5 * bar),
        ({"blocked": 1}, lambda bar: 0 * bar),
        ({"stretched": 4}, lambda bar: 10 * bar - 4),
    ],
)
def test_a_load_changes_the_motion_and_not_the_pressure(tmp_path, flaws, expected):
    t, (stroke, pressure), _ = Plants(tmp_path, flaws).run("fill", 1)
    close(pressure, SUPPLY_BAR * (1 - np.exp(-t / 0.6)), 1e-9)
    close(stroke, expected(pressure), 1e-9)


@pytest.mark.parametrize("damping", [0.002, 0.3])
def test_a_released_mass_rings_down(tmp_path, damping):
    rig = Plants(tmp_path, {"ring_hz": 12, "damping": damping})
    rig.hold_at(2, 0.1)
    t, (stroke, _), _ = rig.hold_at(0, 2)
    turned, damped = 2 * np.pi * 12 * t, np.sqrt(1 - damping**2)
    swing = np.cos(damped * turned) + damping / damped * np.sin(damped * turned)
    close(stroke, 20 * np.exp(-damping * turned) * swing, 1e-8)
