"""On a board: what one actuator costs. JOB is a case of tests/onboard/kinds.py."""

import gc
import json
import os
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
    at, start = 0, ticks_us()
    while at < len(frames):
        monitor.feed(frames, at, at + 2 * BLOCK)
        at += 2 * BLOCK
    return ticks_diff(ticks_us(), start)


def measure(case: dict) -> dict:
    empty = heap()
    __import__("myocore.models." + case["model"]["kind"])
    module = heap() - empty
    frames = array("H", range(os.stat(case["file"])[6] // 2))
    with open(case["file"], "rb") as file:
        file.readinto(frames)
    still = array("H", range(20 * BLOCK))
    for i in range(len(still)):
        still[i] = frames[i % 2]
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
        "module_kb": module / 1024,
    }


print(json.dumps(measure(globals()["JOB"])))
