"""Runs the real sampler on an emulated Pico, and says what arrived and what it allocated."""

import gc
import json
import time
from array import array

from myonode.board import rp2
from myonode.board.sampler import Sampler
from myonode.valves.cutoff import Cutoff

job = JOB  # noqa: F821
sampler = Sampler(job["config"], rp2, Cutoff(0).check)
kept = array("H", bytes(2 * 4000))
count = tail = 0


def drain():
    global count, tail
    head = sampler.take(tail)
    while tail != head:
        kept[count] = sampler.frames[tail]
        count += 1
        tail = (tail + 1) % len(sampler.frames)
    sampler.take(tail)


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
