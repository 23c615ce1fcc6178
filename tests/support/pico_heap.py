"""The deployed firmware on an emulated board, with a way to ask how much of its heap is free."""

import math
import re

from support.ads1115 import Bus

_ASK_PIN = 22
# The probe's own few hundred bytes count against the firmware.
MAIN = f"""
import gc, machine, sys, time
from myonode import boot
asked, level = machine.Pin({_ASK_PIN}, machine.Pin.IN), 0
class probe:
    ticks_ms = time.ticks_ms
    def sleep_ms(ms):
        global level
        time.sleep_ms(ms)
        if asked.value() != level:
            level ^= 1
            gc.collect()
            print("free", gc.mem_free())
            if "myonode.uplink.mqtt" in sys.modules:
                sys.modules["myonode.uplink.mqtt"].LAST_REST_MS = 500  # emulated time is dear
import myonode.board
myonode.board.time = probe
boot.main()
"""


def free_bytes(pico):
    """After a collection, between two passes of the loop. The board must run `MAIN`."""
    pin, start = pico.mcu.gpio[_ASK_PIN], len(pico.output)
    pin.set_input_value(not pin.input_value)

    def answer():
        assert b"myonode.boot" not in pico.output, pico.output.decode()
        return re.search(rb"free (\d+)\r", pico.output[start:])

    pico.until(answer, "the free memory", 30)
    return int(answer()[1])


def work(pico):
    """Every input of four ADS1115s cycles at its own pace. The bus takes no time."""

    def cycling(hz):
        return lambda now: 0.75 - 0.2 * math.cos(2 * math.pi * hz * now)

    inputs = {0x48 + i: [cycling(1 + (2 * i + j // 2) / 10) for j in range(4)] for i in range(4)}
    Bus(pico, inputs, byte_ns=8)
