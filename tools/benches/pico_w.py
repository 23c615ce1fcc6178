"""An emulated Pico W (MYOLIFE_PICO_W_UF2) with its radio: memory over TLS, and a stalled radio.

It takes some hours. `tools/bench device` includes it.
"""

import argparse
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myolife.board.config import load_device
from myolife.board.deploy import memory
from myolife.errors import InputError

MUSCLES = 8
CONFIGS = 10
RECONNECTIONS = 20
STALLS = 5
_FIRST_SEED = 3  # straight-fibre muscles, each with two valves
_PASS_PIN = 21
_MARKING_MAIN = f"""
import machine
from myonode import boot
from myonode.board import Board
pause, mark = Board.pause, machine.Pin({_PASS_PIN}, machine.Pin.OUT).toggle
Board.pause = lambda self: mark() or pause(self)
boot.main()
"""

Json = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    configs: int = CONFIGS
    reconnections: int = RECONNECTIONS
    health: bool = True

    def channels(self, seed: int, count: int) -> list[Json]:
        from support.pico_configs import varied_muscles

        return [each | {"health": self.health} for each in varied_muscles(seed, count)]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("memory", "stall"), help="run just one of the parts")
    parser.add_argument("--configs", type=int, default=CONFIGS, help=f"default: {CONFIGS}")
    parser.add_argument(
        "--reconnections", type=int, default=RECONNECTIONS, help=f"default: {RECONNECTIONS}"
    )
    parser.add_argument("--no-health", action="store_true", help="turn the health indicators off")


def measure(args: argparse.Namespace) -> Json:
    return figures(args.only, Plan(args.configs, args.reconnections, not args.no_health))


def figures(only: str | None = None, plan: Plan | None = None) -> Json:
    from support.pico_site import TlsBroker

    image = os.environ.get("MYOLIFE_PICO_W_UF2")
    if not image:
        note = "set MYOLIFE_PICO_W_UF2 to a Pico W image from micropython.org"
        return {"pico_w_free_kb": None, "cutoff_ms_radio_stalled": None, "pico_w": note}
    result: Json = {}
    with tempfile.TemporaryDirectory() as folder, TlsBroker(Path(folder)) as broker:
        if only != "memory":
            result["cutoff_ms_radio_stalled"] = _stalled_cutoff_ms(image, broker)
        if only != "stall":
            result |= _memory(image, broker, plan or Plan())
    return result


def _memory(image: str, broker: Any, plan: Plan) -> Json:
    """Eight muscles, whatever `deploy --check` says, and if they fail, as many as it accepts."""
    most = next(count for count in range(MUSCLES, 0, -1) if _accepts(broker, plan, count))
    result: Json = {"most_muscles_accepted": most}
    for count in sorted({most, MUSCLES}, reverse=True):
        result[f"{count} muscles"] = series = _series(image, broker, plan, count)
        if (series["started"], series["reconnections"]) == (plan.configs, plan.reconnections):
            break
    return {"pico_w_free_kb": result[f"{MUSCLES} muscles"]["free_kb"], "pico_w": result}


def _accepts(broker: Any, plan: Plan, count: int) -> bool:
    from support.pico_site import deployed, write_config

    channels = plan.channels(_FIRST_SEED, count)
    path = write_config(broker.folder / "device.toml", channels, broker.tables())
    try:
        memory.require_room(load_device(path), deployed(path))
    except InputError:
        return False
    return True


def _series(image: str, broker: Any, plan: Plan, count: int) -> Json:
    """Each config starts on the state that the one before has saved. The first also reconnects."""
    runs: list[Json] = []
    state: dict[str, bytes] = {}
    for seed in range(_FIRST_SEED, _FIRST_SEED + plan.configs):
        channels = plan.channels(seed, count)
        runs.append(_run(image, broker, channels, state, 0 if runs else plan.reconnections))
        print(f"{count} muscles, config {len(runs)}: {runs[-1]}", file=sys.stderr)
    started = [run["free_kb"] for run in runs if "free_kb" in run]
    return {
        "configs": plan.configs,
        "started": len(started),
        "reconnections": runs[0]["reconnections"],
        "free_kb": min(started, default=None),
        "runs": {str(number): run for number, run in enumerate(runs, 1)},
    }


def _run(
    image: str, broker: Any, channels: list[Json], state: dict[str, bytes], reconnections: int
) -> Json:
    from support import pico_heap
    from support.pico import PicoW
    from support.pico_site import deployed, write_config
    from support.uplinks import Link, Listener

    with Link(broker.tls_port) as link, Listener(broker.port) as host:
        tables = broker.tables()
        tables["mqtt"]["url"] = f"mqtts://broker.test:{link.port}"
        path = write_config(broker.folder / "device.toml", channels, tables, report_s=2)
        files = deployed(path)
        estimate = memory.estimate(load_device(path), files) or 0
        run: Json = {"estimate_kb": estimate / 1000, "reconnections": 0}
        with PicoW(image, files | state | {"main.py": pico_heap.MAIN}, [link.port]) as pico:
            pico_heap.work(pico)

            def connects() -> int:
                """The free bytes as it comes online, and while it catches up with its reports."""
                host.messages.clear()
                pico.until(lambda: _online(host), "a connection", 20)
                free = pico_heap.free_bytes(pico)
                pico.until(lambda: host.on(channels[-1]["name"]), "the last muscle's report", 10)
                return min(free, pico_heap.free_bytes(pico))

            try:
                run["free_kb"] = connects() / 1000
                for _ in range(reconnections):
                    link.cut()
                    run["free_kb"] = min(run["free_kb"], connects() / 1000)
                    run["reconnections"] += 1
            except (TimeoutError, AssertionError) as error:
                run["failure"] = str(error)
            run["out_of_memory"] = pico.output.count(b"ENOMEM") + pico.output.count(b"of memory")
            run["resets"] = pico.boots - 1
            state |= {name: data for name, data in pico.files().items() if "-state/" in name}
    return run


def _online(host: Any) -> bool:
    fresh = [each for each in list(host.messages) if not each.retain]
    return any(each.topic.endswith("status") and b"true" in each.payload for each in fresh)


def _stalled_cutoff_ms(image: str, broker: Any) -> float:
    """The longest from overpressure to a shut inlet, while the radio's driver holds the loop."""
    from support.pico import PicoW
    from support.pico_configs import VALVE, one_muscle
    from support.pico_site import deployed, write_config
    from support.uplinks import Listener

    control = {"mode": "bench", "pressure_bar": 1, "autostart": True}
    channel = one_muscle(control=control, trips={"overpressure_bar": 3, "fill_s": 600})
    path = broker.folder / "device.toml"
    write_config(path, [channel], broker.tables(tls=False), rate_hz=1000, report_s=0.2)
    files = deployed(path) | {"main.py": _MARKING_MAIN}
    with Listener(broker.port) as host, PicoW(image, files, broker.ports) as pico:

        def last_s(pin: int) -> float:
            return next(seconds for seconds, each, _ in reversed(pico.edges) if each == pin)

        def cutoff_ms(phase_s: float) -> float | None:
            """None if the loop got a pass in, or the inlet was shut before the pressure rose."""
            pico.volts |= {26: 0.3, 27: 0.9}
            host.messages.clear()
            pico.until(lambda: host.on("report/m1") and pico.level(VALVE) == 1, "a fill", 20)
            pico.stall_radio()
            try:
                pico.until(lambda: pico.seconds - last_s(_PASS_PIN) > 0.12, "the stall", 1)
            except TimeoutError:  # it was waiting for an acknowledgement, and so sent nothing
                pico.release_radio()
                return None
            step_s = pico.seconds + phase_s
            # It ends with the shut inlet, too soon to latch a trip, so the bench fills again.
            pico.volts[27] = lambda now: 2.7 if now >= step_s and pico.level(VALVE) else 0.9
            pico.until(lambda: pico.level(VALVE) == 0, "the cut-off", 1)
            stalled_in_a_fill = last_s(_PASS_PIN) < step_s < last_s(VALVE)
            pico.release_radio()
            return 1000 * (last_s(VALVE) - step_s) if stalled_in_a_fill else None

        found: list[float] = []
        for _ in range(6 * STALLS):
            if (each := cutoff_ms(0.001 * (1 + len(found) / STALLS))) is not None:
                found.append(each)
            if len(found) == STALLS:
                return max(found)
    raise SystemExit("the radio did not stall the loop during a fill")
