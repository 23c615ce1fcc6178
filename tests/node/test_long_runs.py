"""The whole firmware under MicroPython, on the simulated rig."""

import pytest

from myocore.miner import ONE_LIFE
from support import onboard
from support.rigs import BENCH, job_for, write_config


def run(runtime, folder, until_s, plant=(), control=BENCH, **extra):
    job = job_for(write_config(folder, control), until_ms=1000 * until_s, **extra)
    job["plants"][0].update(plant)
    return onboard(runtime, "run_rig.py", job)


def test_an_idle_muscle_with_noise_inside_the_gate_gains_nothing_in_an_hour(micropython, tmp_path):
    path = write_config(tmp_path, 'mode = "bench", pressure_bar = 1.0')
    path.write_text(path.read_text().replace("sectors = 4", "sectors = 1"))  # the touchiest
    job = job_for(path, until_ms=3_600_000, pass_ms=200)
    job["plants"][0]["noise"] = 4  # 12-bit steps: with rounding 0.25 mm, and the gate is 0.3
    report = onboard(micropython, "run_rig.py", job)["report"]
    assert (report["halves"], report["damage"], report["forecast"]) == (0, 0, None)

    job["until_ms"] = 60_000
    job["config"]["channels"][0]["sensors"][0]["gate"] = 0
    assert onboard(micropython, "run_rig.py", job)["report"]["damage"] > 0


def test_an_endurance_test_runs_to_rupture_stops_and_reports_its_cycles(micropython, tmp_path):
    control = 'mode = "bench", stroke_mm = 100, wait_s = 0.1, autostart = true'
    result = run(micropython, tmp_path, 20_000, {"lives": [0.8]}, control)
    report, events = result["report"], result["events"]
    assert [event["type"] for event in events] == ["end_of_life", "rupture"]
    assert (report["state"], result["position"]) == ("vented", "vent")
    assert report["damage"] / ONE_LIFE == pytest.approx(0.8, rel=0.01)  # the rig's own count
    assert report["halves"] / 2 == pytest.approx(report["valve_cycles"], abs=1.5)
    assert f"after {report['valve_cycles']} valve cycles" in events[1]["text"]
    assert 1500 < report["valve_cycles"] < 2500  # Durante: 2,120 at 105 mm, 3,080 at 83 mm


def test_a_run_out_stops_at_its_cycle_count(runtime, tmp_path):
    result = run(runtime, tmp_path, 100, control=BENCH + ", cycles = 7")
    assert (result["report"]["valve_cycles"], result["report"]["state"]) == (7, "stopped")


def test_the_wrap_of_the_tick_counter_changes_nothing(runtime, tmp_path):
    plain = run(runtime, tmp_path, 60)["report"]
    wrapped = run(runtime, tmp_path, 60, first_tick=2**30 - 30_010)["report"]
    random = {"muscle": "", "session": ""}
    assert wrapped | random == plain | random
    assert 58_000 <= wrapped["operating_ms"] <= 60_000


def test_totals_stay_exact_after_a_billion_cycles(runtime, tmp_path):
    past = {"damage": ONE_LIFE // 2, "extrapolated": ONE_LIFE // 3, "halves": 2 * 10**9 + 1}
    past |= {"operating_ms": 10**12, "valve_cycles": 10**9}
    fresh = run(runtime, tmp_path, 60)["report"]
    old = run(runtime, tmp_path, 60, past=past | {"muscle": "a" * 12})["report"]
    assert {key: old[key] - past[key] for key in past} == {key: fresh[key] for key in past}
    assert fresh["damage"] > 0
