"""On a board: the heap and time that one actuator costs. JOB is a case of tests/onboard/kinds.py."""

import gc
import json
from array import array
from time import ticks_diff, ticks_us

from myocore import models
from myocore.monitor import Monitor
from myocore.sensor import Sensor

BLOCK = 20  # frames: 20 ms at 1 kHz


def heap() -> int:
    gc.collect()
    return gc.mem_alloc()


def feed_us(monitor: Monitor, frames: array) -> int:
    start = ticks_us()
    for at in range(0, len(frames), 2 * BLOCK):
        monitor.feed(frames, at, at + 2 * BLOCK)
    return ticks_diff(ticks_us(), start)


def measure(case: dict) -> dict:
    with open(case["file"], "rb") as file:
        frames = array("H", file.read())
    still = array("H", list(frames[:2]) * (10 * BLOCK))
    empty = heap()
    models.build(case["model"])
    imported = heap()
    monitor = Monitor(models.build(case["model"]), [Sensor(*each) for each in case["sensors"]])
    before = heap()
    still_us = feed_us(monitor, still)
    allocated = gc.mem_alloc() - before
    working_us = feed_us(monitor, frames)
    reversals = sum(track.noted for track in monitor.tracks)
    start = ticks_us()
    monitor.total()
    total_us = ticks_diff(ticks_us(), start)
    monitor.close_span()
    per_sample = still_us / (len(still) // 2)
    return {
        "tracks": len(monitor.tracks),
        "us_per_sample": per_sample,
        "bytes_per_sample": allocated / (len(still) // 2),
        "us_per_reversal": (working_us - per_sample * (len(frames) // 2)) / reversals,
        "working_us_per_sample": working_us / (len(frames) // 2),
        "total_ms": total_us / 1000,
        "heap_kb": (heap() - imported) / 1024,
        "module_kb": (imported - empty) / 1024,
    }


print(json.dumps(measure(globals()["JOB"])))
