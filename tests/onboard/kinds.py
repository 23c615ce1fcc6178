"""Counts files of frames with the core's Monitor. On a board the job is JOB, elsewhere stdin."""

import json
import sys
from array import array

from myocore import models
from myocore.monitor import Monitor
from myocore.sensor import Sensor


def count(case):
    monitor = Monitor(models.build(case["model"]), [Sensor(*each) for each in case["sensors"]])
    frames = array("H", [0] * 100)
    with open(case["file"], "rb") as file:
        while size := file.readinto(frames):
            monitor.feed(frames, 0, size // 2)
    total = monitor.total()
    return {
        "damages": [track.total().damage / 1e15 for track in monitor.tracks],
        "extrapolated": total.extrapolated / 1e15,
        "halves": total.halves,
        "critical": monitor.critical,
        "overloaded": monitor.overloaded(),
        "loaded": sorted(name for name in sys.modules if name.startswith("myocore.models.")),
    }


print(json.dumps([count(case) for case in globals().get("JOB") or json.load(sys.stdin)]))
