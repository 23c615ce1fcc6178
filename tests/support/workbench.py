"""A muscle, a recording of it, and the offline commands run in this process."""

import json

import numpy as np

from myolife.cli import main

SFM = (
    '[actuator]\nkind = "sfm"\nmaterial = "silastic-s"\n'
    "radius_mm = 15\nlength_mm = 400\nsectors = 4\n"
)
HEADER = "time_s,stroke_mm,pressure_bar"


def duty(samples=80):
    """Time, stroke and pressure, to three decimals."""
    time_s = np.arange(samples) * 0.25
    fill = (0.5 - 0.5 * np.cos(2.8 * time_s)) * (0.8 + 0.2 * np.sin(time_s / 3))
    return time_s, np.round(14 * fill - 0.125, 3), np.round(0.9 * fill, 3)


def lines(form="{:.2f},{:.3f},{:.3f}", samples=80):
    return [form.format(*row) for row in zip(*duty(samples), strict=True)]


def write(path, *rows, end="\n", encoding="utf-8"):
    path.write_bytes("".join(row + end for row in rows).encode(encoding))
    return path


def command(capsys, *args):
    """The exit status, standard output (parsed, with --json) and standard error."""
    status = main([str(each) for each in args])
    out, err = capsys.readouterr()
    return status, json.loads(out) if "--json" in args and not status else out, err
