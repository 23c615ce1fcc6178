"""Command inputs, the check stroke and the health indicators, in a Pico's own arithmetic."""

import json
import math
import re

import pytest

from myolife.board.config import load_device
from myolife.board.deploy.install import CONFIG_FILE, bundle
from myolife.board.serial_link import Bridge, bridge
from myolife.life import health
from support import wait_for
from support.ads1115 import Bus
from support.pico import TARGET, Pico
from support.pico_configs import SFM
from support.pico_site import write_config
from support.uplinks import Listener

pytestmark = pytest.mark.timeout(3600)
SIGNAL, FILL, VENT = 10, 6, 7
SUPPLY_BAR, MM_PER_BAR, LAG_S, LEAK_PER_S = 2, 20, 0.1, 0.01
FULL_BAR, FULL_MM = 2.5, 50  # so that the readings use nearly all of their 16 bits


class Muscle:
    """`aim(seconds)` is the pressure that it heads for, or None while it is shut and leaks."""

    def __init__(self, aim, lag_s=LAG_S):
        self._aim, self._lag_s = aim, lag_s
        self._bar = self._then = 0.0
        self.burst = False

    def pressure_v(self, now):
        aim, passed_s = self._aim(now), now - self._then  # a controller carries on after a burst
        if self.burst:
            aim = 0
        if aim is None:
            self._bar *= math.exp(-LEAK_PER_S * passed_s)
        else:
            self._bar = aim + (self._bar - aim) * math.exp(-passed_s / self._lag_s)
        self._then = now
        return volts(self._bar / FULL_BAR)

    def stroke_v(self, now):
        self.pressure_v(now)
        return volts(MM_PER_BAR * self._bar / FULL_MM)


def volts(share):
    return 0.2 + 1.7 * share


def channel(name, address, **more):
    wired = {"ads1115": address, "volts": [volts(0), volts(1)]}
    return {
        "name": name,
        "actuator": SFM,
        "stroke": wired | {"input": 0, "mm": [0, FULL_MM]},
        "pressure": wired | {"input": 1, "bar": [0, FULL_BAR]},
    } | more


def deployed(tmp_path):
    setpoint = {"pin": 26, "volts": [volts(0), volts(1)], "bar": [0, FULL_BAR]}
    channels = [
        channel("digital", 0x48, command={"digital_pin": SIGNAL, "bar": [0, SUPPLY_BAR]}),
        channel("analog", 0x49, command=setpoint),
        channel(
            "checked",
            0x4A,
            valve={"fill_pin": FILL, "vent_pin": VENT},
            control={"mode": "bench", "pressure_bar": 1},
            trips={"overpressure_bar": 2.3},
            check={"pressure_bar": 1.5, "hold_s": 6},
        ),
    ]
    settings = {"rate_hz": 50, "report_s": 3, "remote_motion": True}
    device = load_device(write_config(tmp_path / "device.toml", channels, {}, "pico", **settings))
    files = bundle(device, TARGET)
    config = json.loads(files[CONFIG_FILE])
    config["channels"][0]["limits"]["health"][0] = 2  # strokes of run-in: emulated time is dear
    return files | {CONFIG_FILE: json.dumps(config)}


def test_it_measures_three_muscles_and_notices_their_bursts(
    pico_image, mosquitto, tmp_path, monkeypatch
):
    monkeypatch.setattr(bridge, "SILENT_S", 600)  # the emulator is slow
    pico = Pico(pico_image, deployed(tmp_path))

    def switched(now):
        on = now % 1.2 < 0.7
        pico.mcu.gpio[SIGNAL].set_input_value(on)
        return SUPPLY_BAR * on

    def valves(_):
        return SUPPLY_BAR if pico.level(FILL) else 0 if pico.level(VENT) else None

    muscles = {
        "digital": Muscle(switched),
        "analog": Muscle(lambda now: SUPPLY_BAR * (now % 4 < 3)),
        "checked": Muscle(valves, lag_s=0.5),
    }
    pico.volts[26] = lambda now: volts(SUPPLY_BAR * (now % 4 < 3) / FULL_BAR)
    inputs = [[each.stroke_v, each.pressure_v] for each in muscles.values()]
    Bus(pico, dict(enumerate(inputs, 0x48)), byte_ns=8)

    with Listener(mosquitto.port) as host, pico.serial() as port, Bridge(port, mosquitto.url):

        def until(find, what, seconds):
            """Within so many emulated seconds."""
            end = pico.seconds + seconds
            wait_for(lambda: find() or pico.seconds > end, what, 3000)
            assert find(), f"no {what}"
            return find()

        def events(name, kind):
            told = (
                each for report in host.on(f"report/{name}") for each in report.get("events", ())
            )
            return [each["text"] for each in told if each["type"] == kind]

        def indicators(name):
            found = health.indicators(host.on(f"report/{name}")[-1]["health"])
            return {each.name: each for each in found}

        session = until(lambda: host.on("report/checked"), "report", 10)[0]["session"]
        order = {"v": 1, "id": "c", "session": session, "expires_ms": 50_000}
        host.command(json.dumps(order | {"command": "check", "channel": "checked"}), device="bench")
        [result] = until(lambda: events("checked", "check"), "check stroke", 15)
        leak = indicators("checked")["leak"]
        until(lambda: indicators("digital")["stroke"].verdict == health.STEADY, "baseline", 20)
        stroke, fill = (indicators("digital")[name] for name in ("stroke", "fill"))
        assert not any(report["trips"] for name in muscles for report in host.on(f"report/{name}"))

        for name in ("digital", "analog"):
            muscles[name].burst = True
        for name in ("digital", "analog"):
            until(lambda: "rupture" in host.on(f"report/{name}")[-1]["trips"], "burst", 4)  # noqa: B023
    assert (pico.boots, pico.level(FILL), pico.level(VENT)) == (1, 0, 1)

    _, fill_s, moved_mm, lost, _ = map(float, re.findall(r"\d[\d.]*", result))
    assert 0 <= fill_s - 0.5 * math.log(4) < 0.2  # the loop sees the pressure a few frames late
    assert moved_mm == pytest.approx(1.5 * MM_PER_BAR, rel=0.1)
    assert (lost, leak.value) == pytest.approx((600 * LEAK_PER_S, 100 * LEAK_PER_S), rel=0.1)
    assert stroke.value == pytest.approx(MM_PER_BAR * stroke.pressure_bar, rel=0.03)
    assert fill.value == pytest.approx(LAG_S * math.log((1 - 7 / 24) / (1 - 7 / 8)), rel=0.2)
