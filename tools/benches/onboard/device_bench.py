"""The half of `tools/bench device` that runs under MicroPython."""

import gc
import json
import sys
from array import array
from time import ticks_diff, ticks_ms, ticks_us

ON_BOARD = sys.platform == "rp2"
_own_bytes = 0


def _monitor(channel: dict) -> object:
    from myocore.models import build
    from myocore.monitor import Monitor
    from myocore.sensor import Sensor

    sensors = [Sensor(each["zero"], each["scale"], each["gate"]) for each in channel["sensors"]]
    return Monitor(build(channel["model"]), sensors)


def _feed_us(monitor: object, frames: array, block: int, cycles: int) -> float:
    feed, size = monitor.feed, len(frames)
    began = ticks_us()
    for _ in range(cycles):
        for start in range(0, size, 2 * block):
            feed(frames, start, start + 2 * block)
    return ticks_diff(ticks_us(), began) / (cycles * size // 2)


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
    """The best of several runs, since a computer has other work too."""
    runs = [_count_once(job) for _ in range(job["repeats"])]
    return {
        key: min(run[key] for run in runs) if "us_" in key else runs[-1][key] for key in runs[0]
    }


def _count_once(job: dict) -> dict:
    """From counts to damage, on one cycle of duty played again and again."""
    frames, cycles = array("H", job["duty"]), job["cycles"]
    monitor = _monitor(job["channel"])
    _feed_us(monitor, frames, job["block"], 2)
    halves = monitor.total().halves
    gc.collect()
    result = {"us_per_sample": _feed_us(monitor, frames, job["block"], cycles)}
    assert monitor.total().halves - halves == 2 * cycles
    result["us_per_sample_in_live_blocks"] = _feed_us(monitor, frames, job["live_block"], 1)
    result["bytes_per_sample"], result["bytes_per_cycle"] = _bytes(monitor, frames, 100, 1)

    stretch, value = monitor.model.stretch, monitor.sensors[0].value
    places = range(0, len(frames), 2 * job["float_step"])
    gc.collect()
    began = ticks_us()
    for i in places:
        stretch(value(frames[i]))
    result["float_us_per_sample"] = ticks_diff(ticks_us(), began) / len(places)
    return result


class _Hurried:
    """A board on which a pass takes a second and holds one cycle, so a long run is short."""

    def __init__(self, job: dict, board: object) -> None:
        self.stride = board.stride if board else len(job["config"]["sources"])
        self.frames = board.frames if board else array("H", bytes(2 * len(job["frames"])))
        self.folder = job["folder"]
        self.start = self.missed = self.now_ms = 0
        self._board = board
        self._size = len(job["frames"])
        self._taken = False
        for i, counts in enumerate(job.pop("frames")):
            self.frames[i] = counts

    def take(self) -> int:
        self._taken = not self._taken
        return self._size if self._taken else 0

    def ticks_ms(self) -> int:
        return self.now_ms

    def allow_stall(self) -> None:
        pass

    def drive(self, pin: int, level: int) -> None:
        if self._board:
            self._board.drive(pin, level)


def _in_use() -> int:
    gc.collect()
    return gc.mem_alloc()


def memory(job: dict) -> dict:
    """The whole heap less this script, with nobody taking the reports: the outbox stays full."""
    before = _in_use()
    modules = [
        "myonode.node",
        "myonode.startup",
        "myonode.uplink.serial",
        "myocore.models.sfm",
        "myocore.models.mckibben",
    ]
    if ON_BOARD:
        modules += ["myonode.boot", "myonode.board.rp2", "myonode.board.ads1115"]
    for name in modules:
        __import__(name)
    sys.modules["myonode"].unload()
    code = _in_use() - before
    from myonode.assembly import assemble
    from myonode.uplink import open_uplink

    board = None
    if ON_BOARD:
        from myonode.board import Board, rp2

        job["config"] = sys.modules["myonode.boot"].compacted(job["config"])
        board = Board(job["config"])
        del job["config"]["sources"]  # as boot.py does
        rp2.disarm()
    else:
        job["config"]["uplink"]["outbox_bytes"] = 12_000  # as on a board
    config = job["config"]
    board = _Hurried(job, board)
    node = assemble(config, board, open_uplink(config))
    heap = array("i", bytes(4 * job["looks"]))
    for look in range(len(heap)):
        for _ in range(job["passes"]):
            board.now_ms += job["pass_ms"]
            node.step()
        heap[look] = _in_use() - _own_bytes
    for channel in node.channels:
        assert not channel.latch.tripped, channel.latch.tripped
    return {
        "code": code,
        "heap": list(heap),
        "halves": min(channel.monitor.total().halves for channel in node.channels),
        "reports": sum(channel.seq for channel in node.channels),
    }


def loop(job: dict) -> dict:
    """The firmware's own loop on the real board module, for `ms`."""
    from myonode.assembly import assemble
    from myonode.board import Board, chip_of
    from myonode.uplink import open_uplink

    config = job["config"]
    board = Board(config)
    node = assemble(config, board, open_uplink(config))
    take, frames, longest_us = board.take, 0, 0

    def counted() -> int:
        nonlocal frames
        stop = take()
        frames += (stop - board.start) // board.stride
        return stop

    board.take = counted
    gc.collect()
    began = ticks_ms()
    while ticks_diff(ticks_ms(), began) < job["ms"]:
        pass_us = ticks_us()
        node.step()
        board.pause()
        longest_us = max(longest_us, ticks_diff(ticks_us(), pass_us))
    node.step()
    elapsed_ms = ticks_diff(ticks_ms(), began)
    board.close()
    chip_of(config).disarm()
    return {
        "counted_hz": 1000 * frames / elapsed_ms,
        "missed": board.missed,
        "longest_pass_ms": longest_us / 1000,
        "trips": node.channels[0].latch.tripped,
    }


def main(path: str, bare_bytes: "int | None" = None) -> None:
    """`bare_bytes` is the heap in use before this module was imported."""
    global _own_bytes
    _own_bytes = _in_use() - bare_bytes if bare_bytes else 0
    with open(path) as file:
        job = json.load(file)
    print("\n" + json.dumps(globals()[job["measure"]](job)))


if __name__ == "__main__":
    main(sys.argv[1])
