"""Runs the real sampler on an emulated Pico, and says what arrived and what it allocated."""

import gc
import json
import time
from array import array

from myonode.board import rp2
from myonode.board.sampler import Sampler

job = JOB  # noqa: F821
sampler = Sampler(job["config"], rp2)
kept = array("H", bytes(2 * 4000))
count = 0


def drain():
    global count
    for _ in range(2):
        stop = sampler.take()
        i = sampler.start
        while i < stop:
            kept[count] = sampler.frames[i]
            count += 1
            i += 1


drain()
gc.collect()
allocated = before = action = ms = 0
sampler.begin()
for action, ms in job["steps"]:
    before = gc.mem_alloc()
    if action == "collect":
        gc.collect()
        before = gc.mem_alloc()
    elif action == "stall":  # as a flash write does
        import machine

        state = machine.disable_irq()
        start = time.ticks_us()
        while time.ticks_diff(time.ticks_us(), start) < 1000 * ms:
            pass
        machine.enable_irq(state)
    else:
        time.sleep_ms(ms)
    drain()
    allocated += gc.mem_alloc() - before
sampler.end()
print(json.dumps({"readings": list(kept[:count]), "missed": sampler.missed, "bytes": allocated}))
