"""Hardware in the loop: the real node, with a recording from the serial line for its sensors.

Nothing here runs beside a working valve, so it may wait for the line, and reads it at full speed.
"""

import json
import sys
from array import array

from myocore import ON_BOARD, framing
from myonode.assembly import assemble
from myonode.fed import Fed
from myonode.node import Node
from myonode.uplink.serial import SerialUplink, console

WATCHDOG_MS = 8000  # of silence from the host, after which a board restarts into its own firmware
_RING_FRAMES = 2048


class LineBoard(Fed):
    """A board with no pins and no flash. Its time is the recording's."""

    timed = True

    def __init__(self, config: dict) -> None:
        super().__init__(config, 3, _RING_FRAMES)
        self.ticks = array("H")  # before each of the next frames
        self._now_ms = 0

    def load(self, now_ms: int, samples: bytes) -> None:
        readings, frames = array("H", samples), self.frames  # little-endian, like every board
        for i in range(len(readings) // 2):
            frames[self.head], frames[self.head + 1] = readings[2 * i], readings[2 * i + 1]
            frames[self.head + 2] = self.ticks[i] if self.ticks else 0
            self.commit()
        self._now_ms = now_ms

    def ticks_ms(self) -> int:
        return self._now_ms


class Replay:
    """Takes each numbered block once, and asks for the next once its reports are delivered."""

    def __init__(self) -> None:
        self.over = False
        self._out = console()[1]
        self._wanted = self._asked = 0
        self._token: int | None = None  # of the request that is owed a reply
        self._config = b""
        self._board: LineBoard
        self._node: Node | None = None

    def handle(self, kind: int, body: bytes) -> None:
        if kind == framing.BLOCK:
            number, self._token, block = framing.fields(body, 2)
            self._asked = number
            if block and number == 0:  # a new host starts over
                self._wanted, self._config, self._node = 0, b"", None
            if block and block[0] == framing.QUIT:
                self.over = True
            elif block and number == self._wanted:
                self._take(block[0], block[1:])
                self._wanted += 1
        elif self._node:
            self._node.uplink.handle(kind, body)
        while self._node and self._node.uplink.write():
            pass
        held = self._asked and self._node and self._node.uplink.pending()  # the flow control
        if self._token is not None and not held:
            runtime = sys.implementation.name.encode()
            self._out.write(framing.pack(framing.NEXT, (self._wanted, self._token), runtime))
            self._token = None

    def _take(self, kind: int, data: bytes) -> None:
        if kind == framing.CONFIG:
            self._config += data
            return
        if not self._node:
            config = json.loads(self._config)
            self._config = b""
            self._board = LineBoard(config)
            self._node = assemble(config, self._board, _Uplink(config))
        if kind == framing.TICKS:
            self._board.ticks = array("H", data)
        elif kind == framing.SAMPLES:
            self._board.load(*framing.fields(data, 1))
            self._node.step()
        elif kind == framing.END:
            self._node.close()


class _Uplink(SerialUplink):
    def ready(self) -> bool:
        return True  # the recording waits instead

    def poll(self) -> None:
        """`main` reads the line, and `Replay` says when to write."""


def main() -> None:
    watchdog = None
    if ON_BOARD:
        import machine
        import micropython

        watchdog = machine.WDT(timeout=WATCHDOG_MS)
        micropython.kbd_intr(-1)  # noise could spell Ctrl-C; the REPL turns it on again
    source, sink = console()
    replay = Replay()
    try:
        while not replay.over and (line := source.readline(framing.LONGEST)):
            kind, body = framing.unpack(line)
            if kind:
                if watchdog:
                    watchdog.feed()
                replay.handle(kind, body)
    except Exception as error:
        sink.write(b"\n" + framing.pack(framing.FAILED, (), repr(error).encode()[:400]))


if __name__ == "__main__":
    main()
