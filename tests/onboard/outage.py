"""Runs the node on a simulated rig through an outage, which a test announces by making files."""

import json
import os
import sys
import time

from myonode.assembly import assemble
from myonode.uplink import open_uplink
from myorig.boards import Rig

folder = sys.argv[1]
with open(folder + "/job") as file:
    job = json.load(file)
board = Rig(job["config"], job)
uplink = open_uplink(job["config"])
node = assemble(job["config"], board, uplink)
first, second = node.channels


def step():
    node.step()
    board.pause()


def run_until(name):
    while name not in os.listdir(folder):
        for _ in range(10):
            step()
        time.sleep(0.01)


def say(**facts):
    print(json.dumps(facts))


run_until("cut")
halves = second.monitor.total().halves
fullest_bytes = 0
for _ in range(300_000 // job["pass_ms"]):
    step()
    fullest_bytes = max(fullest_bytes, uplink.outbox.used_bytes)
while board.plants[0].position != "fill":
    step()
board.plants[0].forced[1] = 0  # the pressure sensor's wire breaks during a fill
broke_ms = board.now_ms
while board.plants[0].position == "fill":
    step()
say(
    halves=second.monitor.total().halves - halves,
    trip_ms=board.now_ms - broke_ms,
    position=board.plants[0].position,
    fullest_bytes=fullest_bytes,
)

run_until("stop")
node.close()
while uplink.pending():
    uplink.poll()
    time.sleep(0.002)
uplink.close()
say(**{each.name: [each.seq, each.monitor.total().damage] for each in node.channels})
