"""The half of `tools/bench device` that runs under MicroPython."""

import gc
import json
import sys
from array import array
from time import ticks_diff, ticks_ms, ticks_us


def _monitor(channel: dict) -> object:
    from myocore.models import build
    from myocore.monitor import Monitor
    from myocore.sensor import Sensor

    sensors = [Sensor(each["zero"], each["scale"], each["gate"]) for each in channel["sensors"]]
    return Monitor(build(channel["model"]), sensors)


def _bytes(monitor: object, frames: array, block: int, cycles: int) -> "tuple[float, float]":
    """Bytes for each sample of the blocks without a reversal, and the rest for each cycle."""
    plain = samples = turning = 0
    gc.collect()
    gc.disable()
    for _ in range(cycles):
        for i in range(len(frames) // (2 * block)):
            before = gc.mem_alloc()
            turned = monitor.feed(frames, 2 * block * i, 2 * block * (i + 1))
            taken = gc.mem_alloc() - before
            if turned:
                turning += taken
            else:
                plain += taken
                samples += block
    gc.enable()
    return plain / samples, turning / cycles


def counting(job: dict) -> dict:
    """What bare counting allocates and takes, and the baseline: the equations for every sample."""
    frames, monitor = array("H", job["duty"]), _monitor(job["channel"])
    _bytes(monitor, frames, 100, 2)
    result = {}
    result["bytes_per_sample"], result["bytes_per_cycle"] = _bytes(monitor, frames, 100, 2)
    began = ticks_us()
    monitor.feed(frames, 0, len(frames))
    result["bare_counting_us_per_sample"] = ticks_diff(ticks_us(), began) / (len(frames) // 2)
    drive, (first, second) = monitor.model.drive, monitor.sensors
    places = range(0, len(frames), 20)
    gc.collect()
    began = ticks_us()
    for i in places:
        drive(first.value(frames[i]), second.value(frames[i + 1]), 0)
    result["float_us_per_sample"] = ticks_diff(ticks_us(), began) / len(places)
    return result


class _Stopwatch:
    """Adds up the time inside the methods that it is put around, less its own."""

    def __init__(self) -> None:
        self.us = self._calls = 0

    def around(self, method: object) -> object:
        def timed(argument: int) -> object:
            began = ticks_us()
            result = method(argument)
            self.us += ticks_diff(ticks_us(), began)
            self._calls += 1
            return result

        return timed

    def net_us(self) -> float:
        empty = _Stopwatch()
        nothing = empty.around(abs)
        for _ in range(100):
            nothing(0)
        return self.us - self._calls * empty.us / 100


def loop(job: dict) -> dict:
    """The firmware's own loop on the real board module, for `ms` after a second to settle in."""
    from myonode.assembly import assemble
    from myonode.board import Board, chip_of
    from myonode.uplink import open_uplink

    config = job["config"]
    board = Board(config)
    node = assemble(config, board, open_uplink(config))
    node.books.store = None  # a new muscle saves often, and the emulator's flash takes no time
    _run(node, 1000)
    screening, counting = _Stopwatch(), _Stopwatch()
    node.screen.run = screening.around(node.screen.run)
    for channel in node.channels:
        channel.count = counting.around(channel.count)
    missed = board.missed
    passes, busy_us, longest_us = _run(node, job["ms"])
    board.close()
    chip_of(config).disarm()
    samples = job["ms"] * config["rate_hz"] / 1000 * len(node.channels)
    return {
        "screening_us_per_sample": screening.net_us() / samples,
        "counting_us_per_sample": counting.net_us() / samples,
        "whole_loop_us_per_sample": busy_us / samples,
        "mean_pass_ms": job["ms"] / passes,
        "longest_pass_ms": longest_us / 1000,
        "missed": board.missed - missed,
        "cycles": node.channels[0].monitor.total().halves / 2,
        "trips": [trip for channel in node.channels for trip in channel.latch.tripped],
    }


def _run(node: object, ms: int) -> "tuple[int, int, int]":
    passes = busy_us = longest_us = 0
    began = ticks_ms()
    while ticks_diff(ticks_ms(), began) < ms:
        pass_us = ticks_us()
        node.step()
        pass_us = ticks_diff(ticks_us(), pass_us)
        passes, busy_us, longest_us = passes + 1, busy_us + pass_us, max(longest_us, pass_us)
        node.board.pause()
    return passes, busy_us, longest_us


def memory(job: dict) -> dict:
    """The heap over a long run, with nobody taking the reports."""
    from myonode.assembly import assemble
    from myonode.fed import Fed
    from myonode.uplink import open_uplink

    class Hurried(Fed):
        """A pass takes a good part of a second and holds one cycle, so a long run is short."""

        folder = job["folder"]
        now_ms = 0

        def ticks_ms(self) -> int:
            return self.now_ms

        def output(self, pin: int, level: int) -> object:
            return abs

    config, cycle = job["config"], job["frames"]
    config["uplink"]["outbox_bytes"] = 10_000  # as on a board
    config["rate_hz"] = len(cycle) * 1000 / job["pass_ms"]
    board = Hurried(config, len(cycle[0]), 8 * len(cycle))
    uplink = open_uplink(config)
    uplink.ready = lambda: True  # so they are still made, and the outbox stays full
    node = assemble(config, board, uplink)
    heap = array("i", bytes(4 * job["looks"]))
    for look in range(len(heap)):
        for _ in range(job["passes"]):
            for frame in cycle:
                board.frames[board.head : board.head + len(frame)] = array("H", frame)
                board.commit()
            board.now_ms += job["pass_ms"]
            node.step()
        gc.collect()
        heap[look] = gc.mem_alloc()
    return {
        "heap": list(heap),
        "halves": min(channel.monitor.total().halves for channel in node.channels),
        "reports": sum(channel.seq for channel in node.channels),
    }


def main(path: str) -> None:
    with open(path) as file:
        job = json.load(file)
    print("\n" + json.dumps(globals()[job["measure"]](job)))


if __name__ == "__main__":
    main(sys.argv[1])
