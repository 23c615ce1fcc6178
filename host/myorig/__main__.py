"""Runs the firmware on a simulated board: `-m myorig JOB.json`. board.simulation writes the job.

It prints one JSON line at the end, and ends early when its standard input closes.
"""

import json
import select
import sys
import time

from myonode.assembly import assemble
from myonode.clock import Clock
from myonode.node import Node
from myonode.uplink import open_uplink
from myorig.boards import Board, Playback, Rig
from myorig.clocks import RealClock, RecordedClock, real_ms

_LOOK_MS = 200  # of simulated time, between looks at the real clock


class PatientUplink:
    """The real uplink. Simulated time can wait for it, so a `lossless` job drops no evidence."""

    def __init__(self, job: dict) -> None:
        self._uplink = uplink = open_uplink(job["config"])
        self.poll, self.receive = uplink.poll, uplink.receive
        self.answer, self.date, self.close = uplink.answer, uplink.date, uplink.close
        self._lossless = job.get("lossless", False)
        self._patience_ms = job.get("patience_ms", 30_000)
        self.last: dict[str, dict] = {}

    def ready(self) -> bool:
        return self._lossless or self._uplink.ready()

    def report(self, report: dict) -> None:
        self.last[report["channel"]] = report
        if self._lossless and not self.drain(16):
            raise OSError("the broker does not acknowledge the reports")
        self._uplink.report(report)

    def drain(self, most: int) -> bool:
        """Wait until at most `most` messages are unacknowledged."""
        until_ms = real_ms() + self._patience_ms
        while self._uplink.pending() > most and real_ms() < until_ms:
            self.poll()
            time.sleep(0.0005)
        return self._uplink.pending() <= most


def run(node: Node, board: Board, speed: "float | None") -> None:
    muscles = [channel.ledger.muscle for channel in node.channels]
    parent = select.poll() if hasattr(select, "poll") else None
    if parent:
        parent.register(sys.stdin, select.POLLIN)
    began_ms, looked_ms = real_ms(), 0
    while not board.done:
        board.pause()
        node.step()
        if board.now_ms - looked_ms < _LOOK_MS:
            continue
        looked_ms = board.now_ms
        if parent and parent.poll(0):
            return
        for i, channel in enumerate(node.channels):
            if channel.ledger.muscle != muscles[i] and isinstance(board, Rig):
                muscles[i] = channel.ledger.muscle
                board.plants[i].renew()
        if speed:
            ahead_ms = board.now_ms / speed - (real_ms() - began_ms)
            if ahead_ms > 0:
                time.sleep(ahead_ms / 1000)
            elif ahead_ms < -1000:  # a slow machine runs slower, and does not race to catch up
                began_ms -= int(ahead_ms)


def main(path: str) -> None:
    with open(path) as file:
        job = json.load(file)
    config, uplink = job["config"], PatientUplink(job)
    if "recording" in job:
        board: Board = Playback(job)
        node = assemble(config, board, uplink, RecordedClock)
    else:
        board = Rig(config, job)
        node = assemble(config, board, uplink, Clock if job.get("speed") == 1 else RealClock)
    run(node, board, job.get("speed"))
    node.close()
    result = {"runtime": sys.implementation.name, "delivered": uplink.drain(0), "last": uplink.last}
    uplink.close()
    print(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[1])
