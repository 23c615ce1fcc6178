"""The real node under MicroPython, on a simulated rig, while its broker fails in each way."""

import json
import subprocess
from contextlib import contextmanager

import pytest

from myolife.board.config import load_device
from myolife.board.simulation import rig_job
from myolife.fleet.service.service import Service
from support import ONBOARD, wait_for
from support.servers import Mosquitto
from support.uplinks import Link

OUTBOX_BYTES = 10_000  # a board's
CHANNEL = """
[[channel]]
name = "m{n}"
actuator = {{ kind = "sfm", material = "silastic-s", radius_mm = 15, length_mm = 400, sectors = 4 }}
stroke = {{ ads1115 = 0x48, input = {stroke}, volts = [0.3, 3.0], mm = [0, 150] }}
pressure = {{ ads1115 = 0x48, input = {pressure}, volts = [0.6, 3.0], bar = [0, 4] }}
valve = {{ pin = 1{n} }}
control = {{ mode = "bench", pressure_bar = 0.5, autostart = true }}
trips = {{ overpressure_bar = 3 }}
"""


@contextmanager
def running_rig(micropython, folder, port):
    path = folder / "device.toml"
    channels = [CHANNEL.format(n=n + 1, stroke=2 * n, pressure=2 * n + 1) for n in (0, 1)]
    path.write_text('version = 1\n[device]\nname = "bench"\nboard = "pico"\n' + "".join(channels))
    device = load_device(path)
    job = rig_job(device.config, device.profiles)
    for plant in job["plants"]:
        plant["lives"] = [1e6]
    job["config"]["uplink"] = {
        "mqtt": {"host": "127.0.0.1", "port": port},
        "outbox_bytes": OUTBOX_BYTES,
        "timeout_ms": 2000,
    }
    (folder / "job").write_text(json.dumps(job))
    command = micropython.command(ONBOARD / "outage.py", folder)
    with subprocess.Popen(command, env=micropython.environment(), stdout=subprocess.PIPE) as rig:
        try:
            yield lambda name: (folder / name).touch() or json.loads(rig.stdout.readline())
        finally:
            rig.kill()


def muscle(service, channel):
    return next((row for row in service.fleet.muscles() if row["channel"] == channel), {})


def proven(service, channel):
    """The rig runs fast, so its evidence can overflow before it has first connected."""
    row = muscle(service, channel)
    return row.get("damage") and row["unverified_share"] < 0.99


@pytest.mark.parametrize("failure", ["killed", "restarted", "silent"])
def test_counting_and_trips_go_on_and_the_host_ends_equal(micropython, tmp_path, failure):
    saving = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/\n"
    with (
        Mosquitto(tmp_path, saving) as broker,
        Link(broker.port) as link,
        Service(tmp_path / "data", broker.url, max_rate=None) as service,
        running_rig(micropython, tmp_path, link.port) as announce,
    ):
        wait_for(lambda: proven(service, "m1") and proven(service, "m2"), "some verified damage")
        if failure == "silent":
            link.silent = True
        else:
            broker.kill() if failure == "killed" else broker.stop()

        during = announce("cut")  # five simulated minutes, then a sensor fault on m1
        assert during["halves"] > 200
        assert during["position"] == "vent"
        assert during["trip_ms"] <= 40  # two passes of the simulated loop
        assert during["fullest_bytes"] < OUTBOX_BYTES / 4  # what was on its way, and no more
        assert muscle(service, "m1")["trips"] == []

        if failure == "silent":
            link.silent = False
        else:
            broker.start()
        wait_for(lambda: muscle(service, "m1")["trips"] == ["sensor"], "the trip")
        totals = announce("stop")
        for channel, (seq, damage) in totals.items():
            wait_for(lambda c=channel, s=seq: muscle(service, c)["seq"] == s, "the last report")
            stored = service.fleet.muscle("bench", channel)
            assert stored["totals"]["damage"] == damage > 0
            assert stored["agreement"] == "agrees"
            assert 0 < stored["unverified_share"] < 1
        if failure != "killed":  # a killed broker forgets the host, and drops what comes first
            assert "sensor" in [event["type"] for event in service.fleet.events("bench", "m1")]
