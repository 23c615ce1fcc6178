"""Runs the firmware's budget on muscles that follow its limit, two samples to a cycle."""

import json
import sys
from array import array

from myonode.node import Node


class Board:
    stride, start, missed, folder, now_ms, ready = 2, 0, 0, None, 0, 0
    frames = array("H", [0] * 20)

    def ticks_ms(self):
        return self.now_ms

    def take(self):
        stop, self.ready = self.ready, 0
        return stop

    def drive(self, pin, level):
        pass


class Mailbox:
    def poll(self):
        pass

    receive = poll

    def report(self, report):
        pass


def serve(config, demands, life):
    """The cycles survived, and the stroke delivered by then."""
    board = Board()
    node = Node(config, board, Mailbox())
    channel = node.channels[0]
    stroke, pressure = channel.monitor.sensors
    delivered = 0.0
    for done in range(0, len(demands), 5):
        for i, demand in enumerate(demands[done : done + 5]):
            peak = min(demand, channel.budget.limit or demand)
            delivered += peak
            rest = [stroke.counts(0), pressure.counts(0)]
            frame = [stroke.counts(peak), pressure.counts(peak * job["bar_per_mm"])] + rest
            board.frames[4 * i : 4 * i + 4] = array("H", frame)
        board.ready = 20
        board.now_ms += 10_000
        node.step()
        if channel.ledger.damage >= life * 1e15:
            return done, delivered, channel.ledger.damage
    return len(demands), delivered, channel.ledger.damage


job = json.load(sys.stdin)
print(json.dumps([serve(job["config"], *muscle) for muscle in job["muscles"]]))
