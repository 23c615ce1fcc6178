"""Polls an uplink, and obeys a test through files in a folder: N.order in, N.reply out."""

import gc
import json
import os
import sys
import time

from myonode.clock import since_ms, ticks_ms
from myonode.uplink import open_uplink

folder = sys.argv[1]
seen = {"commands": [], "warnings": 0, "longest_poll_ms": 0, "polls": 0}


def warn():
    seen["warnings"] += 1


def idle_bytes():
    """The fewest bytes that a run of polls allocates: now and then one has a ping to handle."""
    counts = []
    gc.disable()
    for _ in range(5):
        before = gc.mem_alloc()
        for _ in range(100):
            uplink.poll()
            uplink.receive()
        counts.append(gc.mem_alloc() - before)
    gc.enable()
    return min(counts)


def obey(name, items):
    if name == "idle_bytes":
        return idle_bytes()
    if name == "close":
        uplink.close()
    for item in items:
        getattr(uplink, name)(item)
    state = {"pending": uplink.pending(), "problem": getattr(uplink, "problem", None)}
    state.update(seen)
    return state


with open(folder + "/config") as file:
    uplink = open_uplink(json.load(file), warn)
number = 0
while True:
    start = ticks_ms()
    uplink.poll()
    seen["longest_poll_ms"] = max(seen["longest_poll_ms"], since_ms(start))
    seen["polls"] += 1
    command = uplink.receive()
    if command:
        seen["commands"].append([list(command[0]), command[1]])
    path = "%s/%d" % (folder, number)
    try:
        with open(path + ".order") as file:
            order = json.load(file)
    except OSError:
        time.sleep(0.003)
        continue
    with open(path, "w") as file:
        json.dump([obey(*order)], file)
    os.rename(path, path + ".reply")
    number += 1
