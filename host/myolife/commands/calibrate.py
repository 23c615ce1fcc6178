"""Read the sensors on a board, with the machine at rest, and suggest gates from their noise.

With --sensor and --at, also calibrate that sensor at two known values.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myolife.errors import InputError
from myolife.output import print_json
from myolife.tomlfile import nearest

if TYPE_CHECKING:
    from myolife.device import Device
    from myolife.device.calibration import Noise, Probe
    from myolife.device.sensors import Wired


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="the device config")
    parser.add_argument("--port", help="the board's serial port (default: the only board found)")
    parser.add_argument("--sensor", help="CHANNEL.INPUT, such as m1.stroke, or a shared sensor")
    parser.add_argument(
        "--at", type=float, nargs=2, metavar="VALUE", help="two known values, in the sensor's unit"
    )
    parser.add_argument("--seconds", type=float, default=2, help="length of a reading (default 2)")
    parser.add_argument(
        "--write", action="store_true", help="put the points, and any wider gates, in the config"
    )


def run(args: argparse.Namespace) -> int:
    from myolife.device import calibration, load_device
    from myolife.device.connection import connect, find_port

    device = load_device(args.config)
    _check(args, device)
    names = [args.sensor] if args.sensor else list(device.sensors)
    points = {}
    with connect(args.port or find_port()) as board, calibration.probe(board, device) as probe:
        if args.at:
            sensor = device.sensors[args.sensor]
            counts, noisier = _two_points(probe, sensor, args)
            points[args.sensor] = {"counts": counts, sensor.unit: args.at}
            noises = {args.sensor: noisier}
        else:
            noises = probe.listen(args.seconds)

    readings = {name: _reading(device.sensors[name], noises[name]) for name in names}
    sound = {name: each["gate"] for name, each in readings.items() if not each["fault"]}
    gates = calibration.wider_gates(device, sound)
    if args.write and (points or gates):
        calibration.write(args.config, points, gates)
    if args.json:
        wider = [{"channel": channel, key: gate} for (channel, key), gate in gates.items()]
        print_json({"sensors": readings, "points": points, "gates": wider, "written": args.write})
    else:
        _show(readings, points, gates, args)
    return 0 if len(sound) == len(readings) else 1


def _check(args: argparse.Namespace, device: "Device") -> None:
    if args.sensor and args.sensor not in device.sensors:
        hint = nearest(args.sensor, device.sensors)
        raise InputError(f"{args.config}: there is no sensor {args.sensor!r}; {hint}")
    if args.at and not args.sensor:
        raise InputError(f"--at needs --sensor, one of: {', '.join(device.sensors)}")
    if args.at and not 0 < abs(args.at[1] - args.at[0]) < math.inf:
        raise InputError("--at needs two different values")
    if not 0 < args.seconds <= 30:
        raise InputError("--seconds must be above 0 and at most 30")


def _two_points(
    probe: "Probe", sensor: "Wired", args: argparse.Namespace
) -> "tuple[list[float], Noise]":
    """The counts at both points, and the noisier reading. `sensor` gets the new calibration."""
    from myolife.device.sensors import CLOSEST_POINTS

    noises = []
    for value in args.at:
        print(f"Hold {sensor.name} at {value:g} {sensor.unit} and press Enter", file=sys.stderr)
        if not sys.stdin.readline():
            raise InputError("calibration stopped: standard input ended before both points")
        noises.append(probe.listen(args.seconds)[sensor.name])
    first, second = (round(noise.mean, 1) for noise in noises)
    noisier = max(noises, key=lambda noise: noise.gate)
    if abs(second - first) < max(CLOSEST_POINTS, 2 * noisier.gate):
        raise InputError(
            f"{sensor.name} read {first:g} and then {second:g} counts, too close together for its "
            "noise: check the wiring, hold it still, and choose values further apart"
        )
    sensor.scale = (args.at[1] - args.at[0]) / (second - first)
    sensor.zero = first - args.at[0] / sensor.scale
    sensor.limits |= {"low": 0, "high": 65535}  # they rested on the old points
    return [first, second], noisier


def _reading(sensor: "Wired", noise: "Noise") -> dict[str, Any]:
    from myolife.device.calibration import fault, round_up

    size = abs(sensor.scale)
    return {
        "unit": sensor.unit,
        "counts": noise.mean,
        "value": (noise.mean - sensor.zero) * sensor.scale,
        "noise_rms": noise.sigma * size,
        "noise_peak_to_peak": (noise.highest - noise.lowest) * size,
        "gate": round_up(noise.gate * size),
        "fault": fault(sensor, noise),
    }


def _show(
    readings: dict[str, dict[str, Any]],
    points: dict[str, dict[str, list[float]]],
    gates: dict[tuple[str, str], float],
    args: argparse.Namespace,
) -> None:
    width = max(map(len, [*readings, "sensor"]))
    print(
        f"{'sensor':{width}}  {'counts':>8}  {'value':>13}  {'noise, rms':>10}  {'least gate':>10}"
    )
    for name, each in readings.items():
        figures = (
            f"{each['value']:9.4g} {each['unit']:3}  {each['noise_rms']:10.2g}  {each['gate']:10g}"
        )
        print(f"{name:{width}}  {each['counts']:8.1f}  {each['fault'] or figures}")
    changes = [f"{name}: {key} = {value}" for name in points for key, value in points[name].items()]
    changes += [f"{channel}: gate.{key} = {gate:g}" for (channel, key), gate in gates.items()]
    if changes:
        done = f"Written to {args.config}; deploy it to take effect:"
        print("", done if args.write else "With --write, these go into the config:", sep="\n")
        print(*(f"  {change}" for change in changes), sep="\n")
