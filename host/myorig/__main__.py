"""Runs the firmware on a simulated board: `-m myorig JOB.json`. myolife.simulation writes the job.

It prints one JSON line at the end, and ends early when its standard input closes.
"""

import json
import select
import sys
import time

from myonode.clock import Clock
from myonode.node import Node
from myonode.uplink import open_uplink
from myorig.boards import Playback, Rig

_LOOK_MS = 200  # of simulated time, between looks at the real clock


def _real_ms() -> int:
    return time.time_ns() // 1_000_000


class RecordedClock(Clock):
    """Reports are spaced as the recording was, from the config's epoch."""

    def synced(self) -> bool:
        return True


class RealClock(RecordedClock):
    """Reports carry the real time, however fast the simulated one runs."""

    def time_ms(self) -> int:
        return _real_ms()


class Runner:
    def __init__(self, job: dict) -> None:
        config = job["config"]
        board, clock = (Playback, RecordedClock) if "recording" in job else (Rig, RealClock)
        self.board = board(config, job)
        self.uplink = open_uplink(config)
        self.node = Node(config, self.board, self.uplink, clock)
        self._speed = job.get("speed")
        self._patience_ms = job.get("patience_ms", 30_000)
        self._muscles = [channel.ledger.muscle for channel in self.node.channels]
        self._began_ms = _real_ms()
        self._parent = select.poll() if hasattr(select, "poll") else None
        if self._parent:
            self._parent.register(sys.stdin, select.POLLIN)

    def run(self) -> None:
        looked_ms = -_LOOK_MS
        try:
            while not self.board.done:
                if self.board.now_ms - looked_ms >= _LOOK_MS:
                    looked_ms = self.board.now_ms
                    if self._parent and self._parent.poll(0):
                        break
                    self._look()
                self.node.step()
                self.board.pause()
            self.node.step()
        finally:
            self.node.close()

    def _look(self) -> None:
        for i, channel in enumerate(self.node.channels):
            if channel.ledger.muscle != self._muscles[i] and isinstance(self.board, Rig):
                self._muscles[i] = channel.ledger.muscle
                self.board.plants[i].renew()
        if self._speed:
            ahead_ms = self.board.now_ms / self._speed - (_real_ms() - self._began_ms)
            if ahead_ms > 0:
                time.sleep(ahead_ms / 1000)
            elif ahead_ms < -1000:  # a slow machine runs slower, and does not race to catch up
                self._began_ms -= int(ahead_ms)

    def drain(self, most: int) -> bool:
        """Wait until at most `most` messages are unacknowledged."""
        until_ms = _real_ms() + self._patience_ms
        while self.uplink.pending() > most and _real_ms() < until_ms:
            self.uplink.poll()
            time.sleep(0.0005)
        return self.uplink.pending() <= most


def main(path: str) -> None:
    with open(path) as file:
        job = json.load(file)
    runner = Runner(job)
    last = {}
    queue = runner.uplink.report

    def report(message: dict) -> None:
        last[message["channel"]] = message
        # Simulated time can wait for the network, so that no evidence is dropped.
        if job.get("lossless") and not runner.drain(16):
            raise OSError("the broker does not acknowledge")
        queue(message)

    runner.uplink.report = report
    runner.run()
    delivered = runner.drain(0)
    runner.uplink.close()
    print(json.dumps({"runtime": sys.implementation.name, "delivered": delivered, "last": last}))


if __name__ == "__main__":
    main(sys.argv[1])
