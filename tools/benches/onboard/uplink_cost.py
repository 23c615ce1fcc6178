"""Runs on the board, for tools/benches/uplink.py."""

import gc
import json
import sys
import time


class Broker:
    """Stands in for the `socket` module, its one socket, and `select`."""

    SOCK_STREAM = POLLIN = POLLOUT = 1

    def __init__(self) -> None:
        self.replies = b""

    def socket(self, *_: object) -> "Broker":
        return self

    setblocking = connect = register = poll = close = socket

    def getaddrinfo(self, *_: object) -> list:
        return [(0, None)]

    def write(self, data: memoryview) -> int:
        if data[0] == 0x10:
            self.replies += b"\x20\2\0\0"
        elif data[0] == 0x82:
            self.replies += b"\x90\3\0\1\1"
        elif data[0] == 0xC0:
            self.replies += b"\xd0\0"
        elif data[0] in (0x32, 0x33):
            at = 2 if data[1] < 128 else 3
            at += 2 + data[at + 1]
            self.replies += b"\x40\2" + bytes(data[at : at + 2])
        return len(data)

    def readinto(self, buffer: bytearray) -> "int | None":
        count = len(self.replies)
        if not count:
            return None
        buffer[:count], self.replies = self.replies, b""
        return count


def used_bytes() -> int:
    gc.collect()
    return gc.mem_alloc()


def timed_us(call: object, *args: object) -> int:
    if gc.mem_free() < 30_000:
        gc.collect()
    start = time.ticks_us()
    call(*args)
    return time.ticks_diff(time.ticks_us(), start)


def main(job: dict) -> None:
    report, settings = job["report"], {"serial": True}
    if job["kind"] == "mqtt":
        sys.modules["socket"] = sys.modules["select"] = sys.modules["network"] = Broker()
        settings = {"mqtt": {"host": "127.0.0.1", "port": 1883}}
    before = used_bytes()
    from myonode.uplink import open_uplink

    uplink = open_uplink({"device": "rig", "uplink": settings})
    if job["kind"] == "mqtt":
        __import__("myonode.uplink.wifi")
    for _ in range(5):
        uplink.poll()
    result = {"code_kb": (used_bytes() - before) / 1000, "idle_poll_us": timed_us(uplink.poll)}
    result["report_us"] = timed_us(uplink.report, report)
    result["report_bytes"] = uplink.outbox.used_bytes
    if job["kind"] == "mqtt":
        result["send_us"] = timed_us(uplink.poll) + timed_us(uplink.poll)
        assert not uplink.pending(), uplink.problem
    print(json.dumps(result))
