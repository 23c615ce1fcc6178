"""Upkeep that changes a total: the real firmware on the rig, with its reports in a data folder."""

import json
import shutil

import pytest

from myolife.board.simulation import simulate, uplink_to
from myolife.cli import main
from myolife.errors import InputError
from myolife.fleet.histories import load_history
from myolife.fleet.rescore import rescore_fleet
from myolife.fleet.service.service import Service
from myolife.fleet.store.reading import Fleet
from myolife.fleet.upkeep import Declined, Upkeep
from myolife.life.prediction import predict
from myolife.life.profile import Profile, model_from_spec
from support import wait_for
from support.reports import Muscle, store
from support.rigs import Bench, job_for, write_config
from support.web import obedient, served, spec

TRUSTING = "remote_motion = true"


def curve_file(folder, factor=1.0, points=2):
    """Life is 10,000 · factor at a range of 0.1, and falls with its square."""
    ranges = [0.0123456789 * 1.5**i for i in range(points - 1)] + [9.87654321]
    cycles = [factor * 1e4 * (0.1 / each) ** 2 for each in ranges]
    (path := folder / f"curve{factor}.toml").write_text(
        f'[curve]\nkind = "sfm"\nname = "{f"fit {factor}":.<60}"\nscatter = 0.2\n'
        f"ranges = {ranges}\ncycles = {cycles}\ntested_bar = [0.1234567, 1.234567]\n"
        "overload = 12.34567\n"
    )
    return path


class Site:
    """A board and a host, with no network between them."""

    def __init__(self, folder, device=TRUSTING):
        self.folder, self.data, self.profiles = folder, folder / "data", {}
        self.job = job_for(write_config(folder, device=device), folder=str(folder / "state"))
        self.bench = Bench(self.job).run(8)
        self.rest()

    def row(self):
        self.bench.latest()
        reports, self.bench.mail.reports = self.bench.mail.reports, []
        assert not store(self.data, reports, self.profiles).refusals
        with Fleet(self.data) as fleet:
            return fleet.muscle("rig", "m1")

    def do(self, action, **arguments):
        def command(_device, name, given):
            return self.bench.send(name, **given)

        with Upkeep(self.data, command) as upkeep:
            self.entry = getattr(upkeep, action)("rig", "m1", **arguments)
        return self.row()

    def work(self, seconds=8):
        assert self.bench.send("start")["ok"]
        self.bench.run(seconds)
        return self.rest()

    def rest(self):
        self.bench.send("stop")
        self.bench.run(3)
        return self.row()

    def restart(self):
        self.bench.node.close()
        self.row()
        self.bench = Bench(self.job)
        return self.row()


def test_an_earlier_life_is_added_in_any_of_its_forms_and_needs_no_trust(tmp_path):
    site = Site(tmp_path, device="")
    before = site.row()
    life = predict(Profile(model_from_spec(before["model"]), (0, 0)), (20, 0.5))["cycles"]
    for given, added in (
        ({"cycles": 100}, 100 * before["damage"] / before["cycles"]),
        ({"cycles": 100, "peak": {"stroke_mm": 20, "pressure_bar": 0.5}}, 100 / life),
        ({"life_used": 0.25}, 0.25 * 0.63855),
        ({"damage": 0.1, "hours": 2}, 0.1),
    ):
        was = site.row()["damage"]
        assert site.do("earlier", **given)["damage"] - was == pytest.approx(added, rel=0.1)
    after = site.restart()
    assert after["damage"] == pytest.approx(site.entry["details"]["now"], rel=1e-3)
    assert after["cycles"] == pytest.approx(before["cycles"] + 200, abs=1)
    assert after["operating_s"] == pytest.approx(before["operating_s"] + 7200, abs=2)
    assert (after["agreement"], after["doubts"]) == ("agrees", [])
    assert after["unverified_share"] > 0.9
    for action, given in (("correct", {"damage": 0}), ("curve", {"file": curve_file(tmp_path)})):
        with pytest.raises(Declined, match="remote_motion"):
            site.do(action, note="why", **given)
    assert site.row()["damage"] == after["damage"]


def test_a_correction_takes_a_fault_off_the_total_the_rate_and_the_stored_cycles(tmp_path):
    site = Site(tmp_path)
    sound = site.row()
    site.bench.channel.monitor.tracks[0].count(60_000, 30_000)  # one absurd reversal
    spoilt = site.work()
    assert spoilt["damage"] > 1
    with pytest.raises(InputError, match="reason"):
        site.do("correct", damage=0.1)
    right = spoilt["damage"] - 1
    row = site.do("correct", damage=right, note="a loose plug")
    assert row["damage"] == pytest.approx(right) and row["doubts"] == []
    assert site.entry["details"]["was"] == spoilt["damage"] and "156 %" in site.entry["text"]
    site.bench.send("clear")
    row = site.work()
    assert (row["condition"], row["agreement"]) == ("ok", "agrees")
    assert 0.5 < row["forecast"]["b10_s"] / sound["forecast"]["b10_s"] < 2
    with Fleet(site.data) as fleet:
        history = load_history(fleet, "rig", "m1", None)
    assert not history.model.overloaded(history.low, history.high).any()
    assert history.counts.sum() == pytest.approx(row["cycles"], abs=2)


def test_a_curve_is_kept_with_its_rescored_total_until_another_is_deployed(tmp_path):
    site = Site(tmp_path)
    with Fleet(site.data) as fleet:
        scored = rescore_fleet(site.data, fleet, curve_file(tmp_path), "", None)
    first = site.do("curve", rescored=scored["curve"])
    assert first["damage"] == pytest.approx(scored["muscles"][0]["new"]["damage"], rel=0.01)
    assert first["b10_damage"] == pytest.approx(0.7739, abs=1e-4)

    halved = site.do("curve", file=curve_file(tmp_path, 2.0, points=16))
    assert halved["damage"] == pytest.approx(first["damage"] / 2)
    site.restart()
    row = site.work()
    assert row["model"]["curve"]["name"].startswith("fit 2.0")
    assert row["damage"] / row["cycles"] == pytest.approx(
        halved["damage"] / first["cycles"], rel=0.2
    )
    assert (row["condition"], row["unverified_share"]) == ("ok", pytest.approx(0, abs=0.01))
    assert site.do("replace", ended="retired")["model"] == row["model"]
    site.job["config"]["channels"][0]["model"] |= {"length_mm": 401.0}
    assert "curve" not in site.restart()["model"]


def test_sending_the_hosts_curve_mends_the_doubt(tmp_path):
    site = Site(tmp_path)
    curve = {"name": "ours", "ranges": [0.01, 9.0], "cycles": [1e6, 1.2]}
    site.profiles = {("rig", "m1"): model_from_spec(site.row()["model"] | {"curve": curve})}
    assert site.work()["condition"] == "other_curve"
    site.do("curve")
    assert (site.work()["condition"], site.row()["agreement"]) == ("ok", "agrees")


def test_a_board_with_an_old_state_gets_back_what_it_forgot(tmp_path):
    site = Site(tmp_path)
    site.restart()
    shutil.copytree(tmp_path / "state", tmp_path / "backup")
    site.restart()
    worn = site.work()["damage"]
    site.job["folder"] = str(tmp_path / "backup")
    site.restart()
    back = site.work(3)
    assert back["condition"] == "went_back" and back["damage"] > worn > back["reported_damage"]
    with pytest.raises(Declined, match="mend this first"):
        site.do("earlier", damage=0.1)
    row = site.do("restore")
    assert row["condition"] == "ok" and row["reported_damage"] == pytest.approx(back["damage"])


GOOD = {"curve": {"ranges": [0.1, 1], "cycles": [100, 10]}, "beta": 2, "scatter": 0.3}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"add": 1.5}, "whole number"),
        ({"revision": 1}, "changed meanwhile"),
        ({"muscle": "0" * 12}, "changed meanwhile"),
        ({"life": 5}, "not a usable"),
        ({"life": GOOD | {"beta": 0}}, "not a usable"),
        ({"life": GOOD, "limits": {"bar": "high"}}, "not a usable"),
        ({"life": GOOD | {"curve": {"ranges": [1, 1], "cycles": [100, 10]}}}, "not a usable"),
        ({"life": GOOD | {"curve": {"ranges": [0.1, 1], "cycles": [10, 100]}}}, "not a usable"),
        ({"life": GOOD | {"curve": GOOD["curve"] | {"overload": "x"}}}, "not a usable"),
        ({}, "stop the channel"),
    ],
)
def test_the_board_refuses_a_revision_that_it_cannot_trust(tmp_path, change, cause):
    bench = Bench(job_for(write_config(tmp_path, device=TRUSTING)))
    if change:
        bench.send("stop")
    sound = {"muscle": bench.channel.ledger.muscle, "revision": 0, "add": 10**14}
    assert cause in bench.send("revise", **sound | change)["error"]
    assert bench.latest()["damage"] < 10**13 and "curve" not in bench.latest()["model"]


def test_older_firmware_gets_a_clear_answer_and_no_command(mosquitto, tmp_path):
    store(tmp_path, [Muscle().report()])
    body = {"action": "earlier", "device": "rig", "channel": "m1", "life_used": 0.4}
    with served(tmp_path, mosquitto.url) as site, obedient(mosquitto.url, "rig") as sent:
        answer = site.http.post("/api/upkeep", json=body, headers=site.bearer)
        assert answer.status_code == 409 and "Run `myolife deploy`" in answer.json()["detail"]
        assert {each["command"] for each in sent} == {"ping"} and site.get("/api/upkeep") == []


def test_the_longest_curve_reaches_micropython_through_a_broker(
    mosquitto, micropython, tmp_path, capsys
):
    def upkeep(*words):
        code = main(["upkeep", *words, "--data", str(data), "--timeout-s", "30", "--json"])
        return code, json.loads(capsys.readouterr().out)

    def row():
        return next(iter(service.fleet.muscles("rig/")), {"damage": 0})

    data, file = tmp_path / "data", curve_file(tmp_path, points=16)
    job = job_for(write_config(tmp_path, device=f"{TRUSTING}\nreport_s = 1"), speed=3)
    job["config"]["uplink"] = uplink_to(mosquitto.url)
    store(data, [Muscle("rig2", spec=spec("mckibben")).report()])
    with Service(data, mosquitto.url) as service, simulate(job, micropython):
        wait_for(lambda: row()["damage"], "work")
        assert service.command("rig", "stop", 30)["ok"]
        code, sent = upkeep("curve", "rig*", "--file", str(file))
        assert code == 1 and [each["device"] for each in sent["failures"]] == ["rig2"]
        wait_for(lambda: row()["b10_damage"] > 0.77, "the curve")
        assert upkeep("correct", "rig", "m1", "--life-used", "40%", "--note", "why")[0] == 0
        wait_for(lambda: row()["life_used"] == pytest.approx(0.4, abs=0.01), "the total")
        assert row()["condition"] == "ok"
