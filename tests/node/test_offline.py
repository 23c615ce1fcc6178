"""While no report can leave, none is made: each channel keeps its own evidence and events."""

import json

import msgspec
import pytest

from myolife.commands.demo import EXAMPLES
from myolife.fleet.store.verify import check
from myolife.wire.messages import Report
from support.pico_configs import varied_muscles
from support.pico_site import write_config as write_channels
from support.rigs import BENCH, Bench, job_for, write_config

BUDGET = "budget = { hours = 2, least_stroke_mm = 10 }"


def after_an_outage(rig, seconds):
    """The last report before it, and the first after it."""
    before = rig.latest()
    rig.mail.online = False
    assert rig.run(seconds).mail.reports[-1] is before
    rig.mail.online = True
    assert rig.until(lambda: rig.mail.reports[-1] is not before) <= 20  # in the next pass
    return before, rig.mail.reports[-1]


@pytest.mark.parametrize(
    ("seconds", "more", "verified"), [(15, "", True), (7, BUDGET, True), (200, "", False)]
)
def test_one_report_covers_an_outage_and_proves_a_short_one(tmp_path, seconds, more, verified):
    rig = Bench(job_for(write_config(tmp_path, more=more))).run(10)
    before, after = after_an_outage(rig, seconds)
    assert after["seq"] == before["seq"] + 1
    assert after["damage"] == rig.channel.ledger.damage > before["damage"]
    assert after["operating_ms"] - before["operating_ms"] == pytest.approx(1000 * seconds, abs=2000)
    (checked,) = check([msgspec.json.decode(json.dumps(after), type=Report)], {}, after["time_ms"])
    assert checked.gain == (after["damage"] - before["damage"] if verified else None)


def test_of_many_events_the_first_and_the_latest_arrive(tmp_path):
    rig = Bench(job_for(write_config(tmp_path))).run(1)
    rig.mail.online = False
    for number in range(20):
        rig.run(0.1).channel.journal.tell("drift", str(number))
    rig.mail.online = True
    events = rig.run(0.1).mail.reports[-1]["events"]
    assert [int(event["text"]) for event in events] == [0, 15, 16, 17, 18, 19]


@pytest.mark.parametrize("report_s", [5, 3600])
def test_a_life_budget_steers_without_a_host(tmp_path, report_s):
    hard = BENCH.replace("pressure_bar = 1.0", "stroke_mm = 100")
    job = job_for(write_config(tmp_path, hard, device=f"report_s = {report_s}", more=BUDGET))
    job["plants"][0]["lives"] = [10]
    heard, alone = Bench(job), Bench(job)
    alone.mail.online = False
    limit = alone.run(1000).channel.budget.limit
    assert limit == pytest.approx(heard.run(1000).channel.budget.limit, rel=0.05)
    assert limit < 30 and not alone.mail.reports
    assert alone.latest()["seq"] > 1  # its evidence follows on from no report


def test_a_budget_is_not_crowded_out_by_another_channel(tmp_path):
    channels = varied_muscles(1, 2)
    channels[1] |= {"budget": {"hours": 500, "least_stroke_mm": 2}}
    rig = Bench(job_for(write_channels(tmp_path / "two.toml", channels, {}, "pico", report_s=600)))
    rig.mail.online = False
    rig.until(lambda: rig.node.channels[1].budget.limit, 120)


def test_the_uplink_knows_the_date_for_certificates_without_any_report(tmp_path):
    job = job_for(write_config(tmp_path), folder=str(tmp_path / "state"))
    rig = Bench(job)
    began_ms, rig.mail.online = rig.mail.unix_ms, False
    assert rig.run(60).mail.unix_ms - began_ms == pytest.approx(60_000, abs=1000)
    rig.node.close()
    assert Bench(job).mail.unix_ms - began_ms == 60_000


def test_a_slow_link_serves_every_channel_in_turn(tmp_path):
    rig = Bench(job_for(EXAMPLES / "walker.toml"))
    names = [channel.name for channel in rig.node.channels]
    for _ in range(2 * len(names)):
        rig.mail.online = False
        rig.run(3).mail.online = True
        rig.run(0.02)
    assert [report["channel"] for report in rig.mail.reports] == 2 * names
