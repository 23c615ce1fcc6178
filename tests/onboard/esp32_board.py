"""The ESP32's board module against a stand-in for `machine`, on a clock about to wrap."""

import json
import sys

job = json.load(sys.stdin)
watchdog = []


class time:
    now_us = 2**30 - 1500
    ticks_ms = None

    def ticks_us():
        return time.now_us % 2**30

    def sleep_ms(ms):
        pass


class machine:
    Pin = int

    class ADC:
        ATTN_11DB = 3

        def __init__(self, pin, atten):
            self.read_uv = lambda: job["microvolts"][pin - 34]

    class WDT:
        def __init__(self, timeout):
            watchdog.append(timeout)

        def feed(self):
            watchdog.append("fed")

    class Timer:
        PERIODIC = 1

        def __init__(self, number):
            pass

        def init(self, mode, freq, callback):
            machine.tick = callback


sys.modules["machine"], sys.modules["time"] = machine, time
from myonode.board import Board  # noqa: E402

sources = [{"pin": 34}, {"pin": 35}]
board = Board(
    {"board": "esp32", "rate_hz": 1000, "watchdog_ms": 4000, "sources": sources, "channels": []}
)
board.take(0)
board.pause()
for gap_us in (1000, 1000, 8000, 30, 30):  # then the overdue callbacks come in a burst
    time.now_us += gap_us
    machine.tick(None)
stop = board.take(0)
board.pause()
board.pause()
frames = list(board.frames[:stop])
print(json.dumps({"frames": frames, "missed": board.missed, "watchdog": watchdog}))
