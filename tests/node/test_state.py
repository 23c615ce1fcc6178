import json
from itertools import pairwise
from pathlib import Path
from statistics import mean

import pytest

from myocore.miner import ONE_LIFE
from myolife.commands.demo import EXAMPLES
from myonode.state import store
from myonode.state.reserve import BURST_WRITES, MOST_RESERVE, WRITE_EVERY_MS
from support import onboard
from support.rigs import BENCH, Bench, job_for, write_config

RELEASED = Path(__file__).parent / "state-v1"


@pytest.fixture
def job(tmp_path):
    return job_for(write_config(tmp_path), folder=str(tmp_path / "state"))


def test_a_thousand_power_cuts_on_littlefs(micropython, job):
    job |= {"folder": "/flash/state", "cuts": 1000, "longest_ms": 12_000}
    rows = onboard(micropython, "power_cuts.py", job)
    assert sum(row[0] for row in rows) > 200  # cut in the middle of a write
    starts = [row[1:] for row in rows if len(row) > 1]
    assert len(starts) > 800  # the rest were cut while saving at start-up
    assert len({start[0] for start in starts}) == 1
    boots = [start[1] for start in starts]
    assert boots == sorted(set(boots))
    one_cycle = ONE_LIFE // 9000
    for _, _, damage, saved, heard, counted in starts:
        assert damage >= max(saved, heard)
        assert damage >= counted - one_cycle  # a second of this duty is at most a cycle
    unbroken = [b[1:] for a, b in pairwise(rows) if len(a) > 1 and len(b) > 1]
    added = [(damage - counted) / one_cycle for _, _, damage, _, _, counted in unbroken]
    print(f"{sum(row[0] for row in rows)} cuts in a write")
    print(f"cycles added: {min(added):.2f} to {max(added):.2f}, {mean(added):.2f} a cut")
    assert sum(added) > 0  # even cuts every few seconds leave the total on the safe side
    assert max(added) * one_cycle <= MOST_RESERVE


def test_a_file_cut_at_any_byte_or_with_any_bit_flipped_gives_way_to_the_other(tmp_path):
    saver = store.Store(str(tmp_path))
    saver.save({"boot": 1}, [{"name": "old"}])
    saver.save({"boot": 2}, [{"name": "new"}])
    newest = tmp_path / "state-a"
    whole = newest.read_bytes()
    assert store.Store(str(tmp_path)).load()[1] == {"name": "new"}
    for i in range(len(whole)):
        for spoilt in (whole[:i], whole[:i] + bytes([whole[i] ^ 1 << i % 8]) + whole[i + 1 :]):
            newest.write_bytes(spoilt)
            assert store.Store(str(tmp_path)).load()[1] == {"name": "old"}


def test_a_clean_restart_keeps_everything_residue_included(job):
    rig = Bench(job).run(20)
    rig.until(lambda: rig.plant.pressure_bar > 0.8)
    rig.node.close()
    before, again = rig.mail.reports[-1], Bench(job)
    after = again.latest()
    kept = ("muscle", "damage", "margin", "halves", "operating_ms", "valve_cycles")
    assert [after[key] for key in kept] == [before[key] for key in kept]
    assert (
        again.channel.monitor.tracks[0].residue() == rig.channel.monitor.tracks[0].residue() != []
    )
    assert after["boot"] == before["boot"] + 1
    assert after["time_ms"] >= before["time_ms"]


def test_switching_off_an_idle_device_costs_at_most_a_cycle_or_so(job):
    rig = Bench(job).run(100)
    rig.send("stop")
    before = rig.run(620).latest()
    after = Bench(job).latest()
    assert 0 < after["margin"] <= 1.5 * before["damage"] / before["halves"] * 2
    assert after["events"][0]["type"] == "unclean_stop"


def test_a_new_geometry_or_a_removed_channel_keeps_the_history(job):
    rig = Bench(job).run(20)
    rig.node.close()
    before, channel = rig.mail.reports[-1], job["config"]["channels"][0]
    channel["name"] = "other"
    Bench(job).run(1).node.close()
    channel["name"] = "m1"
    channel["model"]["radius_mm"] = 20.0
    after = Bench(job).latest()
    assert (after["muscle"], after["damage"]) == (before["muscle"], before["damage"])
    assert after["events"][0]["type"] == "config"


def test_unreadable_state_is_reported_and_bars_autostart(job):
    Bench(job).run(10)
    for path in Path(job["folder"]).iterdir():
        path.write_bytes(b"\xff" * 100)
    assert "state_lost" in Bench(job).run(1).events()
    assert not Bench(job).channel.running


def test_state_from_newer_firmware_is_left_alone(job, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(store, "VERSION", 2)
        Bench(job)
    files = {path: path.read_bytes() for path in Path(job["folder"]).iterdir()}
    with pytest.raises(ValueError, match="newer firmware"):
        Bench(job)
    assert files == {path: path.read_bytes() for path in files}


def test_state_of_version_1_opens_whole(job):
    Path(job["folder"]).mkdir()
    text = (RELEASED / "state-b").read_bytes()
    Path(job["folder"], "state-b").write_bytes(text)
    saved = json.loads(text.splitlines()[1])
    report = Bench(job).latest()
    assert report["muscle"] == saved["ledger"]["muscle"]
    assert report["damage"] == pytest.approx(saved["booked"][0][0][0] + saved["reserve"], rel=1e-9)
    assert report["valve_cycles"] == saved["ledger"]["valve_cycles"] > 0


def test_a_flash_that_refuses_is_reported_and_counting_goes_on(job, monkeypatch):
    rig = Bench(job)

    def full(*_):
        raise OSError(28)

    with monkeypatch.context() as broken:
        broken.setattr(store.Store, "save", full)
        assert rig.run(30).latest()["halves"] > 20
        assert not Bench(job).channel.running  # a trip could not be kept
    assert 1 <= rig.events().count("flash") <= 3
    damage = rig.run(11).latest()["damage"]
    assert Bench(job).latest()["damage"] >= damage


@pytest.mark.parametrize("pattern", ["steady", "bursts"])
def test_a_muscle_that_has_worked_for_a_while_writes_within_the_flash_budget(tmp_path, pattern):
    control = BENCH.replace("1.0", "0.5")
    if pattern == "bursts":  # a cycle, a rest, a cycle, ...
        control = control.replace("0.3", "45")
    job = job_for(write_config(tmp_path, control), folder=str(tmp_path / "state"), pass_ms=100)
    rig = Bench(job).run(7200)
    early, before = rig.node.books.store.generation, rig.latest()["damage"]
    assert early < BURST_WRITES / 2
    gained = rig.run(3600).latest()["damage"] - before
    writes = rig.node.books.store.generation - early
    assert 3600 // 300 - 2 <= writes <= 3600 // 120 + 2 * gained // MOST_RESERVE


def test_new_channels_that_take_turns_stay_within_the_flash_budget(tmp_path):
    job = job_for(EXAMPLES / "walker.toml", folder=str(tmp_path), pass_ms=100)
    steps = {leg: [[7000 * i, 500, 0, 500, 500]] for i, leg in enumerate("abcdef")}
    job["config"]["sequences"]["fast"] |= {"period_ms": 42_000, "steps": steps}
    for channel in job["config"]["channels"]:
        channel["control"]["autostart"] = True
    assert Bench(job).run(2400).latest()["halves"] > 100
    assert store.Store(str(tmp_path)).load()[0]["generation"] <= BURST_WRITES + 2400 // 120 + 12


def test_an_overloaded_muscle_does_not_wear_the_flash_out(job):
    job["config"]["channels"][0]["trips"]["actions"] = {}
    job["config"]["channels"][0]["model"]["sectors"] = 1
    job["plants"][0]["lives"] = [1000]
    assert Bench(job).run(120).latest()["damage"] > 50 * ONE_LIFE
    assert store.Store(job["folder"]).load()[0]["generation"] <= 12


def test_the_flash_of_a_pico_w_lasts_ten_years_with_eight_channels(micropython, job):
    channels = [Bench(job).run(60).channel.save(MOST_RESERVE)] * 8
    erases = onboard(micropython, "flash_wear.py", {"writes": 10_000, "channels": channels})
    daily = 86_400_000 / WRITE_EVERY_MS + BURST_WRITES  # the whole budget, with a start each day
    years = 100_000 / max(erases) * 10_000 / daily / 365.25
    print(f"{sum(erases) / 10_000:.2f} erases a write; the worst block lasts {years:.0f} years")
    assert years >= 10
