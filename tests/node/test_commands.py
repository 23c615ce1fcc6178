import gc
import json
import shutil
from unittest.mock import Mock

import pytest

from support.rigs import SETPOINT, TWO_VALVES, Bench, job_for, write_config

STOPPED = 'mode = "bench", pressure_bar = 1.0, wait_s = 0.1'


@pytest.fixture
def bench(tmp_path):
    def make(control=STOPPED, device="remote_motion = true", **settings):
        path = write_config(tmp_path, control=control, device=device, **settings)
        return Bench(job_for(path, folder=str(tmp_path / "state"))).run(0.2)

    return make


def moved(rig):
    return rig.run(5).latest()["halves"] > 0


def test_start_and_stop(bench):
    rig = bench()
    assert not moved(rig)
    assert rig.send("start", channel="m1")["ok"]
    assert moved(rig)
    assert rig.send("stop")["ok"]
    assert (rig.plant.position, rig.latest()["state"]) == ("vent", "stopped")


def test_remote_motion_is_off_by_default(bench):
    rig = bench(device="")
    assert "remote motion is off" in rig.send("start")["error"]
    assert "remote motion is off" in rig.send("setpoint", value=0.5)["error"]
    assert not moved(rig)
    assert rig.send("stop")["ok"]


def test_a_retained_command_moves_nothing(bench):
    rig = bench()
    assert "retained" in rig.deliver(rig.message("start"), retained=True)["error"]
    assert not moved(rig)


def test_an_expired_or_everlasting_command_moves_nothing(bench):
    rig = bench()
    late = rig.message("start")
    assert "expired" in rig.run(6).deliver(late)["error"]
    assert "expired" in rig.send("start", expires_ms=10**9)["error"]
    assert not moved(rig)


def test_a_command_from_before_a_restart_moves_nothing(bench):
    rig = bench()
    old = rig.message("start")
    rig = Bench(rig.job)
    assert "before the device last started" in rig.deliver(old)["error"]
    assert not moved(rig)


def test_a_replayed_start_is_answered_but_does_not_undo_a_stop(bench):
    rig = bench()
    start = rig.message("start")
    first = rig.deliver(start)
    rig.send("stop")
    for _ in range(40):  # more than the device remembers
        rig.send("clear")
    assert rig.deliver(start) == first
    assert not rig.channel.running
    assert rig.send("stop")["ok"]


def test_a_stop_outlasts_a_reboot_despite_autostart(bench):
    rig = bench(STOPPED + ", autostart = true")
    assert Bench(rig.job).channel.running
    rig.send("stop")
    assert not Bench(rig.run(0.1).job).channel.running


def test_a_setpoint_is_followed_up_and_down_within_its_limit(bench):
    rig = bench(SETPOINT, valve=TWO_VALVES)
    for value in (1.3, 0.5):
        assert rig.send("setpoint", value=value)["ok"]
        assert rig.run(5).plant.pressure_bar == pytest.approx(value, abs=0.06)
    for value in (1.5, -1, "1", True, None, float("nan")):
        assert "from 0 to 1.4" in rig.send("setpoint", value=value)["error"]


def test_a_stroke_setpoint_is_held(bench):
    rig = bench('mode = "setpoint", stroke_mm = 30, autostart = true', valve=TWO_VALVES).run(5)
    assert rig.channel.gauges[0].value() == pytest.approx(30, abs=1.6)
    assert rig.plant.position == "hold"


def test_tare_zeroes_the_readings_and_is_kept(bench):
    rig = bench()
    stroke = rig.channel.monitor.sensors[0]
    rig.plant.forced = {0: stroke.counts(3)}
    damage = rig.run(1).latest()["damage"]
    assert rig.send("tare")["ok"]
    assert rig.run(1).channel.gauges[0].value() == pytest.approx(0, abs=0.01)
    assert rig.latest()["damage"] == damage
    rig.node.close()
    assert Bench(rig.job).latest()["sensors"][0][0] == stroke.counts(3)


def test_tare_is_refused_under_load(bench):
    rig = bench()
    rig.plant.forced = {1: rig.channel.monitor.sensors[1].counts(1)}
    assert "not at rest" in rig.run(1).send("tare")["error"]


def test_replace_closes_the_history_once_and_starts_a_new_one(bench):
    rig = bench()
    rig.send("start")
    old = rig.run(10).latest()
    replace = rig.message("replace", channel="m1", ended="failed")
    assert rig.deliver(replace)["ok"] and rig.deliver(replace)["ok"]
    (last,) = [report for report in rig.mail.reports if "ended" in report]
    assert (last["muscle"], last["ended"]) == (old["muscle"], "failed")
    new = Bench(rig.job).latest()
    assert new["muscle"] != old["muscle"]
    assert (new["damage"], new["valve_cycles"], new["state"]) == (0, 0, "stopped")
    assert new["previous"]["damage"] == last["damage"] >= old["damage"] > 0


def test_restore_adds_the_total_from_before_the_flash_was_lost(bench, tmp_path):
    rig = Bench(bench(STOPPED + ", autostart = true").job)
    old = rig.run(20).latest()
    shutil.rmtree(tmp_path / "state")
    rig = Bench(rig.job).run(5)
    rig.send("stop")
    since = rig.run(2).latest()
    keys = ("muscle", "boot", "damage", "margin", "extrapolated", "halves", "operating_ms")
    for _ in range(2):
        assert rig.send("restore", **{key: old[key] for key in keys})["ok"]
    report = rig.latest()
    assert report["muscle"] == old["muscle"]
    assert report["damage"] == old["damage"] + since["damage"]
    assert report["boot"] > old["boot"]


def test_the_host_sets_the_clock_for_this_boot_only(bench):
    rig = bench()
    clock = {"v": 1, "command": "clock", "boot": 1, "time_ms": 1_800_000_000_000}
    rig.deliver(clock | {"boot": 7})
    rig.deliver(clock, retained=True)
    assert not rig.latest()["synced"]
    rig.deliver(clock)
    assert rig.run(1).latest()["time_ms"] == 1_800_000_001_000


@pytest.mark.parametrize(
    "payload", [b"", b"\xff\xfe", b"[]", b"[" * 500, b'{"id": 5}', b'{"id": "a", "v": 2}']
)
def test_malformed_commands_do_nothing(bench, payload):
    rig = bench()
    answer = rig.deliver(payload)
    assert answer is None or not answer["ok"]
    assert not moved(rig)


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("explode", {}),
        (["start"], {}),
        ("start", {"channel": ["m1"]}),
        ("start", {"sequence": {}}),
        ("replace", {"ended": "eaten"}),
        ("restore", {"muscle": "x" * 12}),
        ("restore", {"muscle": "a" * 12, "boot": -1}),
    ],
)
def test_bad_arguments_are_refused(bench, command, arguments):
    rig = bench()
    before = rig.latest()["muscle"]
    assert not rig.send(command, **arguments)["ok"]
    assert not moved(rig)
    assert rig.latest()["muscle"] == before


def test_upkeep_that_would_leave_too_little_memory_is_refused_and_changes_nothing(
    tmp_path, monkeypatch
):
    job = job_for(write_config(tmp_path))
    job["config"]["spare_bytes"] = 19_000
    rig = Bench(job).run(3)
    muscle = rig.latest()["muscle"]
    monkeypatch.setattr(gc, "mem_free", lambda: 19_400, raising=False)
    assert "restart the board" in rig.send("replace", ended="retired")["error"]
    assert (rig.latest()["muscle"], rig.latest()["state"]) == (muscle, "running")
    assert rig.send("stop")["ok"]
    monkeypatch.setattr(gc, "mem_free", lambda: 21_500)
    assert rig.send("replace", ended="retired")["ok"]


def test_a_failure_in_rebuilding_a_channel_is_told_as_it_is_and_loses_no_damage(
    tmp_path, monkeypatch
):
    job = job_for(write_config(tmp_path), folder=str(tmp_path / "state"))
    rig = Bench(job).run(20)
    before = rig.latest()
    rig.mail.commands.append((json.dumps(rig.message("replace", ended="retired")).encode(), False))
    with monkeypatch.context() as patch:
        patch.setattr("myonode.channel.History", Mock(side_effect=MemoryError))
        with pytest.raises(MemoryError):
            rig.node.run()
    assert rig.plant.position == "vent"
    after = Bench(job).latest()
    assert after["muscle"] == before["muscle"] and after["damage"] >= before["damage"]


def test_a_shutdown_saves_the_state_even_if_its_last_report_finds_no_memory(tmp_path):
    job = job_for(write_config(tmp_path), folder=str(tmp_path / "state"))
    rig = Bench(job).run(20)
    rig.mail.report = Mock(side_effect=MemoryError)
    rig.node.close()
    after = Bench(job).latest()
    assert (after["damage"], after["margin"]) == (rig.channel.ledger.damage, 0)
