"""Runs the firmware's budget on muscles that follow its limit, two samples to a cycle."""

import json
import sys

from sink import Sink

from myonode.assembly import assemble
from myonode.fed import Fed


class Board(Fed):
    now_ms = 0

    def ticks_ms(self):
        return self.now_ms

    def output(self, pin, level):
        return abs

    def put(self, a, b):
        self.frames[self.head], self.frames[self.head + 1] = a, b
        self.commit()


def serve(config, demands, life):
    """The cycles survived, and the stroke delivered by then."""
    config["rate_hz"] = 1
    board = Board(config, 2, 40)
    node = assemble(config, board, Sink())
    channel = node.channels[0]
    stroke, pressure = channel.monitor.sensors
    delivered = 0.0
    for done in range(0, len(demands), 5):
        for demand in demands[done : done + 5]:
            peak = min(demand, channel.budget.limit or demand)
            delivered += peak
            board.put(stroke.counts(peak), pressure.counts(peak * job["bar_per_mm"]))
            board.put(stroke.counts(0), pressure.counts(0))
        board.now_ms += 10_000
        node.step()
        if channel.ledger.damage >= life * 1e15:
            return done, delivered, channel.ledger.damage
    return len(demands), delivered, channel.ledger.damage


job = json.load(sys.stdin)
print(json.dumps([serve(job["config"], *muscle) for muscle in job["muscles"]]))
