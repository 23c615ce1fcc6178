import sys

from support import onboard
from support.rigs import Bench, job_for, write_config

SELDOM = ("myocore.reversals", "myonode.assembly", "myonode.maintenance", "myonode.startup")


def test_set_up_code_is_gone_after_start_up_and_after_a_command(micropython, tmp_path):
    result = onboard(micropython, "loaded.py", job_for(write_config(tmp_path)))
    assert result["ok"]
    assert "myonode.channel" in result["started"]
    assert not set(SELDOM) & set(result["started"])
    assert result["replaced"] == result["started"]


def test_stop_and_the_trips_work_when_no_code_can_be_loaded(tmp_path, monkeypatch):
    job = job_for(write_config(tmp_path), folder=str(tmp_path / "state"))
    rig = Bench(job).run(2)
    for name in SELDOM:
        monkeypatch.setitem(sys.modules, name, None)
    assert "could not be loaded" in rig.send("replace", ended="retired")["error"]
    assert rig.channel.running
    assert rig.send("stop")["ok"] and not rig.channel.running
    rig.plant.forced = {1: 0}
    assert rig.run(1).latest()["trips"] == ["sensor"]
