"""Run the real firmware on a simulated rig, and watch its actuators wear out. Ctrl-C stops it."""

import argparse
import contextlib
import tempfile
from pathlib import Path

from myolife.errors import InputError
from myolife.output import print_json
from myolife.service import launch

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "rig",
        nargs="?",
        default="muscles",
        help="muscles (the default), walker, arm, or your own device config",
    )
    parser.add_argument(
        "--speed", type=float, default=60, metavar="N", help="times real time (default: 60)"
    )
    parser.add_argument("--seconds", type=float, metavar="S", help="stop after this long")
    parser.add_argument("--seed", type=int, default=1, help="draws the actuators' lives")
    parser.add_argument("--sequence", metavar="NAME", help="the valve sequence to run")
    launch.configure(parser)


def run(args: argparse.Namespace) -> None:
    from myolife.demo import Demo
    from myolife.device import load_device
    from myolife.tomlfile import nearest

    if not 0 < args.speed < float("inf") or args.seed < 0:
        raise InputError("--speed must be above 0, and --seed at least 0")
    known = {path.stem: path for path in EXAMPLES.glob("*.toml")}
    if args.rig not in known and not Path(args.rig).is_file():
        raise InputError(f"{args.rig} is neither a file nor a demo; {nearest(args.rig, known)}")
    device = load_device(known.get(args.rig, args.rig))
    if args.sequence:
        sequences = device.config.get("sequences", {})
        if args.sequence not in sequences:
            hint = nearest(args.sequence, sequences) if sequences else "this rig has none"
            raise InputError(f"--sequence {args.sequence} is not known; {hint}")
        device.config["first_sequence"] = args.sequence

    profiles = {(device.name, name): each.model for name, each in device.profiles.items()}
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))
        if args.data is None:
            args.data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myolife-")))
        service, url = stack.enter_context(
            launch.running(args, profiles=profiles, durable=False, max_rate=None)
        )
        demo = Demo(device, service, url, args.speed)
        result = demo.run(args.seed, args.seconds, quiet=args.json)
        if args.json:
            print_json(result)
