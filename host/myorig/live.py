"""Runs the firmware for `myolife watch`: `-m myorig.live JOB.json`, with packets on standard input.

It prints a line of JSON for each report, and closes down when its input ends.
"""

import json
import sys
import time

from myonode.assembly import assemble
from myonode.node import Node
from myonode.uplink.mqtt import MqttUplink
from myorig.clocks import RealClock, real_ms
from myorig.stream import Stream, StreamBooks

_SHOWN = ("channel", "muscle", "seq", "boot", "damage", "halves", "state", "trips", "cautions")
_WINDOW = 16  # reports on their way
_PATIENCE_MS = 5000
_REPORT_S = 1 / 400  # below the rate that a service allows a device


def _say(line: dict) -> None:
    try:
        print(json.dumps(line))
        sys.stdout.flush()
    except OSError:
        pass  # `watch` was killed, and the state is still to be saved


class HeldUplink(MqttUplink):
    """Holds reports until `release`. A backlog waits for a broker that answers, and no other."""

    def __init__(self, config: dict) -> None:
        super().__init__(config, None)
        self.held: list[dict] = []
        self._told: str | None = None
        self._alone = config["uplink"].get("alone")

    def ready(self) -> bool:
        return True

    def report(self, report: dict) -> None:
        self.held.append(report)

    def release(self) -> None:
        held, self.held = self.held, []
        for report in held:
            self.drain(_WINDOW)
            super().report(report)
            _say({key: report[key] for key in _SHOWN + ("forecast",)})
            time.sleep(_REPORT_S)
        if held:
            self.drain(0)

    def drain(self, most: int) -> None:
        until_ms = real_ms() + _PATIENCE_MS
        while self.pending() > most and not self.problem and real_ms() < until_ms:
            self.poll()
            time.sleep(0.001)

    def poll(self) -> None:
        super().poll()
        if self.problem != self._told:
            self._told = self.problem
            _say({"problem": self.problem})

    def close(self) -> None:
        """A service that ends with the firmware is not told, or each restart would raise alerts."""
        if self._alone and self._session and self._session.online and not self.pending():
            self._session.disconnect()
            self._session = None
        super().close()


def obey(orders: dict, node: Node, books: StreamBooks) -> None:
    noted = orders.get("bookmark", {})
    books.bookmark.update(noted)
    books.following |= "file" in noted
    books.silent = orders.get("silent", books.silent)
    for channel in node.channels:
        for name, kind, text in orders.get("events", ()):
            if name in (None, channel.name):
                channel.journal.tell(kind, text)
        for name, kind, text in orders.get("trips", ()):
            if name == channel.name:
                channel.latch.trip(kind, text)


def main(path: str) -> None:
    with open(path) as file:
        job = json.load(file)
    board, uplink = Stream(job, sys.stdin.buffer), HeldUplink(job["config"])
    node = assemble(job["config"], board, uplink, RealClock, StreamBooks)
    books = node.books
    assert isinstance(books, StreamBooks)
    for channel in node.channels:
        channel.unreported_ms = 0
        for gauge in channel.gauges:
            gauge.counts = gauge.zero  # until there is a reading
    while (orders := board.receive()) is not None:
        obey(orders, node, books)
        node.step()
    node.close()
    uplink.close()
    _say({"delivered": not uplink.pending()})


if __name__ == "__main__":
    main(sys.argv[1])
