"""Time and memory of the firmware, on an emulated Pico if MYOLIFE_PICO_UF2 names an image.

Times on the Pico are from its emulated clock, so they do not depend on this machine.
"""

import argparse
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from myocore import framing
from myolife.device import Device, load_device
from myolife.runtime import find_runtime

SCRIPT = Path(__file__).parent / "onboard" / "device_bench.py"
SFM = {"kind": "sfm", "material": "silastic-s", "radius_mm": 15, "length_mm": 400, "sectors": 4}
MCKIBBEN = {"kind": "mckibben", "material": "latex", "length_mm": 280, "braid": 8.6}
STROKE_MM = 40  # within the published tests of the straight-fibre muscle
BLOCK = 250  # frames for each call: about the most that the node passes at once
LIVE_BLOCK = 5  # what a pass of the loop finds at 1 kHz
RATES_HZ = (2000, 4000, 8000)
LONGEST_PASS_MS = 250  # a loop that keeps up stays far below the ring's length

Json = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", choices=("counting", "memory", "loop"), help="run just one of the parts"
    )


def measure(args: argparse.Namespace) -> Json:
    image = os.environ.get("MYOLIFE_PICO_UF2")
    runner = _Emulated(Path(image)) if image else _Unix()
    result: Json = {"platform": runner.name}
    if args.only in (None, "counting"):
        result |= _counting(runner)
    if args.only in (None, "memory"):
        result |= _memory(runner)
    if args.only in (None, "loop") and isinstance(runner, _Emulated):
        result |= _loop(runner)
    if not args.only:
        result["unix_port"] = (_counting(_Unix()) if image else {}) | _long_run()
    return result


class _Unix:
    name = (
        "MicroPython's unix port, with 64-bit objects; set MYOLIFE_PICO_UF2 for a board's figures"
    )

    def run(self, job: Json) -> Json:
        runtime = find_runtime()
        if runtime.name != "micropython":
            raise SystemExit("tools/bench device needs MicroPython, and found none")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "job.json")
            path.write_text(json.dumps(job | {"folder": folder}))
            done = subprocess.run(
                runtime.command(SCRIPT, path),
                env=runtime.environment(),
                input="",
                capture_output=True,
                text=True,
            )
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        return json.loads(done.stdout.splitlines()[-1])


class _Emulated:
    name = "emulated RP2040 at 125 MHz"

    def __init__(self, image: Path) -> None:
        from support.pico import compiled, firmware

        self._image = image
        self._files = firmware() | compiled(SCRIPT)

    def boot(self, jobs: dict[str, Json]) -> Any:
        from support.pico import Pico

        texts = {name: json.dumps(job | {"folder": "state"}) for name, job in jobs.items()}
        return Pico(self._image, self._files | texts)

    def run(self, job: Json) -> Json:
        return self.boot({"job": job}).run_json(
            "import gc; gc.collect(); bare = gc.mem_alloc()\n"
            "import device_bench; device_bench.main('job', bare)"
        )


def _device(actuators: list[Json], **settings: Any) -> Device:
    """Muscles on the bench, each with two sensors and a valve. One has the on-chip ADC."""
    channels = []
    for i, actuator in enumerate(actuators):
        stroke, pressure = (
            {"ads1115": 0x48 + i // 2, "input": i % 2 * 2 + j} if actuators[1:] else {"pin": 26 + j}
            for j in (0, 1)
        )
        channels.append(
            {
                "name": f"m{i + 1}",
                "actuator": actuator,
                "stroke": stroke | {"volts": [0.3, 3.0], "mm": [0, 100]},
                "pressure": pressure | {"volts": [0.6, 3.0], "bar": [0, 4]},
                "valve": {"pin": 8 + i},
                "control": {"mode": "bench", "pressure_bar": 0.9, "autostart": True},
                "trips": {"overpressure_bar": 3, "fill_s": 86_400, "end_of_life_damage": 100},
            }
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "device.toml")
        device = {"name": "bench", "board": "pico"} | settings
        path.write_text(tomli_w.dumps({"device": device, "channel": channels}))
        return load_device(path)


def _duty(channel: Json, samples: int) -> np.ndarray:
    """One cycle to STROKE_MM and 1 bar, through a 12-bit converter with a step of noise."""
    share = (1 - np.cos(2 * np.pi * np.arange(samples) / samples)) / 2
    counts = [
        sensor["zero"] + peak * share / sensor["scale"]
        for sensor, peak in zip(channel["sensors"], (STROKE_MM, 1), strict=True)
    ]
    noise = np.random.default_rng(1).normal(0, 1, (samples, 2))
    return 16 * np.rint(np.column_stack(counts) / 16 + noise).astype(int)


def _counting(runner: _Unix | _Emulated) -> Json:
    channel = _device([SFM]).config["channels"][0]
    emulated = isinstance(runner, _Emulated)
    job = {
        "measure": "counting",
        "channel": channel,
        "duty": _duty(channel, 1000).ravel().tolist(),
        "block": BLOCK,
        "live_block": LIVE_BLOCK,
        "cycles": 10,
        "repeats": 1 if emulated else 50,
        "float_step": 10 if emulated else 1,
    }
    result = runner.run(job)
    return result | {"ratio_to_floats": result["float_us_per_sample"] / result["us_per_sample"]}


def _memory_job(looks: int, passes: int) -> Json:
    """Eight muscles on four ADS1115s. Every pass holds a cycle of each and makes one report."""
    config = _device([SFM] * 4 + [MCKIBBEN] * 4).config
    frames = np.hstack([_duty(channel, 4) for channel in config["channels"]])
    return {
        "measure": "memory",
        "config": config,
        "frames": frames.ravel().tolist(),
        "looks": looks,
        "passes": passes,
        "pass_ms": 625,
    }


def _memory(runner: _Unix | _Emulated) -> Json:
    result = runner.run(_memory_job(looks=4, passes=8))
    return {
        "heap_kb": max(result["heap"]) / 1000,
        "heap_kb_of_code": result["code"] / 1000,
        "heap_kb_after_each_8_reports": [each / 1000 for each in result["heap"]],
    }


def _long_run() -> Json:
    """Two simulated hours, which the emulator would take hours for."""
    result = _Unix().run(_memory_job(looks=12, passes=960))
    heap = result["heap"]
    return {
        "long_run_cycles_of_each_channel": result["halves"] // 2,
        "long_run_reports": result["reports"],
        "long_run_heap_kb_first_half": max(heap[:6]) / 1000,
        "long_run_heap_kb_second_half": max(heap[6:]) / 1000,
    }


class _Host:
    """Takes reports off the board's serial line, as `myolife serve` does."""

    def __init__(self, pico: Any) -> None:
        self.reports = 0
        self._pico = pico
        self._read = 0
        self._asked = False

    def __call__(self) -> None:
        output = self._pico.output
        if not self._asked and output.startswith(b"OK"):
            self._asked = True
            self._pico.write(framing.pack(framing.PULL, (0, 0)))
        while (end := output.find(b"\n", self._read)) >= 0:
            kind, body = framing.unpack(bytes(output[self._read : end]).rstrip())
            self._read = end + 1
            if kind == framing.PIECE:
                number, offset, size, piece = framing.fields(body, 3)
                self.reports += offset + len(piece) == size
                self._pico.write(framing.pack(framing.PULL, (number, offset + len(piece))))


def _loop(runner: _Emulated) -> Json:
    """One muscle on the on-chip ADC, reporting ten times as often as by default."""
    config = _device([SFM], report_s=0.5).config
    jobs = {
        str(rate): {"measure": "loop", "config": config | {"rate_hz": rate}, "ms": 1200}
        for rate in RATES_HZ
    }
    pico = runner.boot(jobs)
    pico.volts[26] = lambda now: 0.84 - 0.54 * math.cos(2 * math.pi * now)
    pico.volts[27] = lambda now: 0.9 - 0.3 * math.cos(2 * math.pi * now)
    rates, highest = {}, 0
    for rate in RATES_HZ:
        host = _Host(pico)
        printed = pico.run(f"import device_bench; device_bench.main('{rate}')", attend=host)
        result = json.loads(printed.splitlines()[-1]) | {"reports_delivered": host.reports}
        rates[f"{rate} Hz"] = result
        sound = not (result.pop("trips") or result["missed"]) and host.reports >= 2
        if not (sound and result["longest_pass_ms"] < LONGEST_PASS_MS):
            break
        highest = rate
    return {"highest_rate_hz": highest, "loop": rates}
