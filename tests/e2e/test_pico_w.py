"""The real network path: MicroPython's Wi-Fi driver, lwIP and mbedTLS, on the emulated Pico W."""

import json
import math
import subprocess
import sys

import pytest

from myolife.board.config import load_device
from myolife.board.deploy import memory
from support import pico_heap
from support.pico import PicoW
from support.pico_configs import VALVE, one_muscle, varied_muscles
from support.pico_lan import SERVER
from support.pico_site import TlsBroker, deployed, write_config
from support.uplinks import Link, Listener

pytestmark = pytest.mark.timeout(3600)
AT_REST = {26: 0.3, 27: 0.6}
BENCH = {"mode": "bench", "pressure_bar": 1, "autostart": True}
SLOW = {"rate_hz": 100, "report_s": 0.5}  # samples cost the emulator dearly, and prove nothing here


@pytest.fixture
def broker(tmp_path):
    with TlsBroker(tmp_path) as server:
        yield server


@pytest.fixture
def host(broker):
    with Listener(broker.port) as listener:
        yield listener


def next_report(pico, host, seconds=20):
    count = len(host.on("report/m1"))
    pico.until(lambda: len(host.on("report/m1")) > count, "a report", seconds)
    return host.on("report/m1")[-1]


def order(pico, host, **command):
    count = len(host.on("ack"))
    host.command(json.dumps({"v": 1, "id": f"c{count}"} | command))
    pico.until(lambda: len(host.on("ack")) > count, "the answer", 5)
    return host.on("ack")[-1]


def test_a_deployed_board_reports_over_tls_obeys_and_outlasts_its_broker(
    pico_w_image, broker, host, tmp_path
):
    channel = one_muscle(control=BENCH, trips={"overpressure_bar": 3, "fill_s": 600})
    config = write_config(tmp_path / "device.toml", [channel], broker.tables(), **SLOW)
    with PicoW(pico_w_image, ports=broker.ports) as pico:
        pico.volts |= AT_REST
        with pico.serial() as port:
            command = [sys.executable, "-m", "myolife", "deploy", config, "--port", port]
            subprocess.run(command, check=True)
        first = next_report(pico, host)
        assert pico.lan.questions[0] == "broker.test"
        assert f"on port {broker.tls_port}" in (tmp_path / "log").read_text()

        pico.until(lambda: pico.level(VALVE) == 1, "a fill", 5)
        ping = order(pico, host, command="ping")
        fresh = {"session": ping["session"], "expires_ms": ping["uptime_ms"] + 30_000}
        assert order(pico, host, command="stop", channel="m1", **fresh)["ok"]
        assert pico.level(VALVE) == 0

        broker.kill()
        pico.volts[26] = lambda now: 0.84 - 0.54 * math.cos(4 * math.pi * now)
        pico.sleep(1.5)
        pico.volts |= AT_REST
        broker.start()
        with Listener(broker.port) as again:
            next_report(pico, again)
            pico.until(lambda: again.on("report/m1")[-1]["halves"] >= 4, "the outage's cycles", 5)
            assert again.on("status")[-1]["online"]
            assert again.on("report/m1")[-1]["boot"] == first["boot"]
        assert (pico.boots, pico.lan.refused) == (1, [])


@pytest.mark.parametrize("at_the_limit", [False, True])
def test_eight_muscles_over_tls_outlast_their_upkeep(
    pico_w_image, broker, host, tmp_path, at_the_limit
):
    """These commands load code and rebuild a channel. At the limit, it must refuse some."""
    channels = varied_muscles(12)  # the heaviest sort
    with Link(broker.tls_port) as link:
        tables = broker.tables()
        tables["mqtt"]["url"] = f"mqtts://broker.test:{link.port}"
        path = write_config(tmp_path / "device.toml", channels, tables, report_s=2)
        files = deployed(path)
        estimate = memory.require_room(load_device(path), files)
        ballast_bytes = at_the_limit * (
            estimate - memory.least_free_bytes(load_device(path).config)
        )
        main = f"ballast = bytes({ballast_bytes})\n{pico_heap.MAIN}"
        with PicoW(pico_w_image, files | {"main.py": main}, [link.port]) as pico:
            pico_heap.work(pico)
            pico.until(lambda: all(host.on(each["name"]) for each in channels), "every report", 30)
            session = host.on("report/muscle-1")[-1]["session"]
            to = {"session": session, "expires_ms": 60_000, "channel": "muscle-1"}
            assert order(pico, host, command="replace", ended="retired", **to)["ok"]
            assert pico_heap.free_bytes(pico) >= estimate - ballast_bytes
            first = host.on("report/muscle-2")[-1]
            to["channel"] = "muscle-2"
            assert order(pico, host, command="stop", **to)["ok"]
            revision = {"add": 1, "muscle": first["muscle"], "revision": 0}
            answers = [
                order(pico, host, command="tare", **to),
                order(pico, host, command="revise", **revision, **to),
            ]
            for each in channels[1:]:
                to["channel"] = each["name"]
                answers.append(order(pico, host, command="replace", ended="retired", **to))
            refusals = sum("too little memory" in each.get("error", "") for each in answers)
            print(f"{refusals} of {len(answers)} commands were refused for lack of memory")
            assert refusals > 0 or not at_the_limit
            for number in range(20):
                link.cut()
                pico.sleep(0.5)
                host.messages.clear()
                pico.until(lambda: host.on(channels[-1]["name"]), f"connection {number}", 20)
            assert (pico.boots, pico.output.count(b"of memory")) == (1, 0)
            assert b"signed" not in pico.output  # as mbedTLS calls a check without memory
            assert b"ENOMEM" not in pico.output


SHREDDING_MAIN = """
import gc
from myonode import boot
from myonode.uplink.mqtt import MqttUplink
fail, pegs = MqttUplink._fail, None
def fail_and_shred(self):
    global pegs
    fail(self)
    gc.collect()
    wedges = None
    try:
        while True:  # leaves no free run of 3 kB
            wedges, pegs = (wedges, bytes(2900)), (pegs, bytes(100))
    except MemoryError:
        pass
MqttUplink._fail = fail_and_shred
boot.main()
"""


def test_tls_finds_its_buffers_in_a_shredded_heap_also_after_a_broken_handshake(
    pico_w_image, broker, host, tmp_path
):
    with Link(broker.tls_port) as link:
        tables = broker.tables()
        tables["mqtt"]["url"] = f"mqtts://broker.test:{link.port}"
        files = deployed(write_config(tmp_path / "device.toml", [one_muscle()], tables, **SLOW))
        with PicoW(pico_w_image, files | {"main.py": SHREDDING_MAIN}, [link.port]) as pico:
            pico.volts |= AT_REST
            next_report(pico, host)
            link.silent = True
            link.cut()
            for _ in range(2):
                seen = link.swallowed
                pico.until(lambda: link.swallowed > seen + 100, "a handshake", 10)  # noqa: B023
                link.cut()
            link.silent = False
            next_report(pico, host)
            assert b"ENOMEM" not in pico.output
            assert pico.boots == 1


def test_a_short_stall_of_the_radio_passes_and_a_lasting_one_restarts_it(
    pico_w_image, broker, host, tmp_path
):
    tables = broker.tables(tls=False, host="broker.local")
    config = write_config(tmp_path / "device.toml", [one_muscle()], tables, watchdog_s=2, **SLOW)
    with PicoW(pico_w_image, deployed(config), broker.ports) as pico:
        pico.volts |= AT_REST
        first = next_report(pico, host)
        pico.stall_radio()
        pico.sleep(0.9)
        pico.release_radio()
        next_report(pico, host)
        assert next_report(pico, host)["boot"] == first["boot"]

        pico.stall_radio()
        pico.until(lambda: pico.boots == 2, "the watchdog", 5)
        assert next_report(pico, host)["boot"] == first["boot"] + 1
        assert set(pico.lan.questions) == {"broker.local"}


def test_a_broker_with_another_name_is_not_trusted(pico_w_image, broker, host, tmp_path):
    tables = broker.tables(host=SERVER)
    tables["mqtt"]["server_name"] = "other.test"
    config = write_config(tmp_path / "device.toml", [one_muscle()], tables, **SLOW)
    with PicoW(pico_w_image, deployed(config), broker.ports) as pico:
        pico.volts |= AT_REST
        pico.until(lambda: b"does not match" in pico.output, "the refusal", 10)
        assert (host.messages, pico.lan.questions) == ([], [])
