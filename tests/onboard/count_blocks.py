"""Counts each signal, cut into the given blocks, with the kernel and the rainflow counter."""

import json
import sys
from array import array

from myocore.models import Model
from myocore.monitor import Monitor
from myocore.sensor import Sensor


class Recorder(Model):
    """Counts the first reading itself."""

    def drive(self, a, b, track):
        return a

    def life(self, low, high):
        return 1e6, False


def count(signal, cuts):
    monitor = Monitor(Recorder(), [Sensor(0, 1, 0), Sensor()])
    cycles = []

    def record(start, end, halves, mark):
        cycles.append([abs(end - start), (start + end) / 2, halves / 2])

    counter = monitor.tracks[0].counter
    counter._record = record
    frames = array("H", [word for value in signal for word in (value, 0)])
    for start, stop in zip([0] + cuts, cuts + [len(signal)]):
        monitor.feed(frames, 2 * start, 2 * stop)
        if stop % 3 == 0:
            monitor.total()  # looking must change nothing
    monitor.total()
    counter.residue(record)
    return {"cycles": cycles, "overflows": counter.overflows}


print(json.dumps([count(*case) for case in json.load(sys.stdin)]))
