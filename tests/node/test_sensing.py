"""The live firmware on sensors that are not ideal."""

import numpy as np
import pytest

from myocore.miner import ONE_LIFE
from myolife.board.config import load_device
from myolife.board.simulation import rig_job
from support import onboard
from support.rigs import BENCH, TWO_VALVES, Bench, write_config

IDLE = 'mode = "bench", pressure_bar = 1.0'
CURVED = "pressure = { pin = 27, volts = [3.0, 1.6, 1.0, 0.6], bar = [0, 1, 2, 4] }"


def job(folder, flaws=None, edits=(), **settings):
    path = write_config(folder, **settings)
    for old, new in edits:
        path.write_text(path.read_text().replace(old, new))
    device = load_device(path)
    return rig_job(device.config, device.profiles, 0, flaws, rate_hz=None)


def test_a_glitch_at_each_switching_is_no_jump_and_every_cycle_counts(tmp_path):
    stepped = [("mm = [0, 150]", "mm = [0, 150], max_step_mm = 2")]
    rig = Bench(job(tmp_path, {"stroke.glitch": 3, "glitch_ms": 1}, stepped)).run(20)
    report = rig.latest()
    assert report["trips"] == [] and "glitches" in report["cautions"]
    assert report["halves"] / 2 == pytest.approx(report["valve_cycles"], abs=1)
    assert report["valve_cycles"] >= 10
    assert report["damage"] / ONE_LIFE == pytest.approx(rig.plant.damage, rel=0.02)


@pytest.mark.parametrize("noise_mm", [4, 12])
@pytest.mark.parametrize("bar", ["0.35", "1.0"])
def test_heavy_noise_hides_no_work(tmp_path, noise_mm, bar):
    rig = Bench(job(tmp_path, {"stroke.noise": noise_mm}, control=BENCH.replace("1.0", bar)))
    assert rig.run(10).latest()["damage"] / ONE_LIFE > 0.98 * rig.plant.damage > 0


def test_a_glitch_to_the_rail_is_no_sensor_fault(tmp_path):
    flaws = {"glitch": -1000, "glitch_ms": 2, "glitch_shape": "pulse"}
    report = Bench(job(tmp_path, flaws)).run(5).latest()
    assert report["trips"] == [] and report["glitches"] >= 8


def test_a_sensor_fault_leaves_its_mark_after_it_is_cleared(tmp_path):
    rig = Bench(job(tmp_path, control=IDLE) | {"folder": str(tmp_path / "state")})
    rig.run(0.2).plant.forced = {0: 0}
    rig.run(0.2).plant.forced = {}
    assert rig.run(1).send("clear")["ok"]
    assert Bench(rig.job).latest()["cautions"] == ["uncounted"]
    assert rig.send("replace", ended="retired")["ok"]
    assert rig.run(0.2).latest()["cautions"] == []


def test_ripple_on_an_idle_muscle_costs_no_life_and_few_reversals(micropython, tmp_path):
    touchy = [("sectors = 4", "sectors = 1")]
    rippled = job(tmp_path, {"pressure.hum": 0.12}, touchy, control=IDLE)
    rippled["plants"][0]["noise"] = 4
    report = onboard(micropython, "run_rig.py", rippled | {"until_ms": 72_000})["report"]
    assert 50 * report["damage"] / ONE_LIFE < 1e-4  # in an hour
    assert "noisy" in report["cautions"]
    assert 0 < report["halves"] < 300  # of 7,200


def test_work_under_ripple_keeps_its_peaks(tmp_path):
    rig = Bench(job(tmp_path, {"pressure.hum": 0.12})).run(20)
    assert rig.latest()["damage"] / ONE_LIFE == pytest.approx(rig.plant.damage, rel=0.03)


def test_a_curved_sensor_counts_controls_and_trips_as_a_straight_one(runtime, tmp_path):
    straight = "pressure = { pin = 27, volts = [0.6, 3.0], bar = [0, 4] }"
    reports = []
    for edits in ((), [(straight, CURVED)]):
        made = job(tmp_path, edits=edits, valve=TWO_VALVES) | {"until_ms": 5000}
        reports.append(onboard(runtime, "run_rig.py", made)["report"])
    assert "bend" in made["config"]["sources"][1]
    assert reports[1]["damage"] == pytest.approx(reports[0]["damage"], rel=0.03)
    for bar, trips in ((2.45, []), (2.55, ["overpressure"])):
        faults = [[100, 0, "exhaust_blocked", 1], [100, 0, "pressure_bar", bar]]
        made["config"]["channels"][0]["trips"]["actions"]["overload"] = "warn"
        report = onboard(runtime, "run_rig.py", made | {"faults": faults, "until_ms": 200})[
            "report"
        ]
        assert [each for each in report["trips"] if each == "overpressure"] == trips


def test_a_muscle_with_a_ruler_needs_no_stroke_sensor_and_says_so(tmp_path):
    ruler = "sectors = 4, free_stroke = { bar = [0.5, 1.2], mm = [10, 55] }"
    stroke = "stroke = { pin = 26, volts = [0.6, 3.0], mm = [0, 150] }"
    rig = Bench(job(tmp_path, None, [("sectors = 4", ruler), (stroke, "")], control=BENCH)).run(10)
    report = rig.latest()
    assert "stroke_estimated" in report["cautions"]
    assert report["damage"] / ONE_LIFE == pytest.approx(rig.plant.damage, rel=0.02)


def test_a_blocked_muscle_says_how_much_of_its_duty_is_not_covered(tmp_path):
    rig = Bench(job(tmp_path, control=BENCH.replace("1.0", "0.6"), trips="stuck_s = 0")).run(10)
    assert "blocked" not in rig.latest()["cautions"]
    rig.plant.set("blocked", 1)
    report = rig.run(10).latest()
    assert "blocked" in report["cautions"]
    assert np.isclose(report["uncovered"], 0.5, atol=0.1)
