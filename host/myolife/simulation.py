"""Runs the real firmware in a process of its own, on a simulated rig or a recording."""

import copy
import json
import os
import ssl
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from myolife.errors import InputError
from myolife.profile import Profile
from myolife.runtime import Runtime, find_runtime
from myolife.service.endpoints import Broker

Json = dict[str, Any]

_RATE_HZ = 50
_PASS_MS = 20
_TABLE_STEPS = 64
_FOREIGN_PEAK = 0.7  # of the supply: the most that the rig's other controller fills to


def uplink_to(broker_url: str) -> Json:
    broker = Broker.parse(broker_url)
    mqtt: Json = {"host": broker.host, "port": broker.port}
    if broker.user:
        mqtt |= {"user": broker.user, "password": broker.password or ""}
    if broker.tls:
        authority = os.environ.get("MYOLIFE_MQTT_CA") or ssl.get_default_verify_paths().cafile
        if not authority:
            raise InputError(f"{broker_url}: set MYOLIFE_MQTT_CA to the file of its authority")
        mqtt["tls"] = {"ca": os.path.abspath(authority), "server_name": broker.host}
    return {"mqtt": mqtt}


def rig_job(config: Json, profiles: dict[str, Profile], seed: int = 0) -> Json:
    """A job that wires a device's config to simulated actuators with scattered lives."""
    config = copy.deepcopy(config) | {"rate_hz": _RATE_HZ}
    random = np.random.default_rng(seed)
    plants = []
    for channel in config["channels"]:
        for sensor in channel["sensors"]:
            sensor.pop("step", None)  # it holds for the real sample rate only
        profile = profiles[channel["name"]]
        supply_bar = _supply_bar(channel, profile)
        steps = np.linspace(0, supply_bar, _TABLE_STEPS + 1)
        plants.append(
            {
                "supply_bar": supply_bar,
                "table": np.column_stack(profile.model.respond(steps)).tolist(),
                "lives": random.lognormal(0, profile.scatter, 16).tolist(),
                "seed": int(random.integers(1 << 30)),
                "noise": 3,
                "foreign": channel["control"]["mode"] == "monitor",
            }
        )
    return {"config": config, "plants": plants, "pass_ms": _PASS_MS}


def _supply_bar(channel: Json, profile: Profile) -> float:
    """A regulator setting that reaches the channel's target briskly."""
    control = channel["control"]
    if "target" not in control:
        supply_bar = 0.9 * channel["trips"].get("overpressure_bar", 2.0)
        if control["mode"] == "monitor":
            return min(supply_bar, _bearable_bar(profile, supply_bar) / _FOREIGN_PEAK)
        return supply_bar
    pressures = np.linspace(0, 10, 1001)
    reached = profile.model.respond(pressures)[control["input"]]
    needed_bar = float(np.interp(control.get("most", control["target"]), reached, pressures))
    return 1.5 * max(needed_bar, 0.1)


def _bearable_bar(profile: Profile, most_bar: float) -> float:
    """The highest pressure that keeps the actuator short of overload, and its sensors in range."""
    model = profile.model
    pressures = np.linspace(0, most_bar, 1001)[1:]
    inputs = model.respond(pressures)
    beyond = np.zeros(len(pressures), bool)
    for values, span in zip(inputs, profile.spans, strict=True):
        beyond |= np.abs(values) > 0.9 * max(map(abs, span))
    for track in range(model.tracks):
        rest, drives = model.drive(0.0, 0.0, track), model.drive(*inputs, track)
        beyond |= model.overloaded(np.minimum(rest, drives), np.maximum(rest, drives))
    return float(pressures[max(int(beyond.argmax()) - 1, 0)]) if beyond.any() else most_bar


class Firmware:
    """A running simulation."""

    def __init__(self, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self.process = process
        self._log = log

    def result(self) -> Json:
        """Wait for the end: `runtime`, `delivered`, and each channel's `last` report."""
        failed = self.process.wait()
        lines = self._log.read_text(errors="replace").splitlines()
        if failed:
            raise ChildProcessError(f"the firmware stopped: {' '.join(lines[-3:]) or failed}")
        return json.loads(lines[-1])

    def stop(self) -> None:
        """Ask it to close down, as it also does if this process dies."""
        assert self.process.stdin
        self.process.stdin.close()


@contextmanager
def simulate(job: Json, runtime: Runtime | None = None) -> Iterator[Firmware]:
    runtime = runtime or find_runtime()
    with tempfile.TemporaryDirectory(prefix="myolife-") as folder:
        path, log = Path(folder, "job.json"), Path(folder, "log")
        path.write_text(json.dumps(job))
        with log.open("wb") as output:
            process = subprocess.Popen(
                runtime.command("-m", "myorig", path),
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=runtime.environment(),
                cwd=folder,
                start_new_session=True,  # Ctrl-C is for this process, which then stops that one
            )
        firmware = Firmware(process, log)
        try:
            yield firmware
        finally:
            firmware.stop()
            try:
                process.wait(3)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
