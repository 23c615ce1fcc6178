"""The uplink of a board without a network: its USB console, with a bridge at the other end.

Writing to a console waits while a host has the port open and does not read. So the board speaks
only when asked, and never more than its 256-byte transmit buffer holds.
"""

import select
import sys
from binascii import crc32

from myocore import ON_BOARD, const, framing
from myonode.clock import since_ms, ticks_ms
from myonode.uplink.base import INBOX_COMMANDS, MAX_COMMAND_BYTES, Uplink
from myonode.uplink.outbox import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE_BYTES = const(120)  # a line of 186 bytes, which leaves room for the short replies
_WRITE_BYTES = 64 if sys.platform == "esp32" else 256  # in one pass: 6 ms on an ESP32's UART
_READ_BYTES = const(128)  # in one pass
_ATTENDED_MS = const(3000)  # a bridge says something at least every second
_LONGEST_LINE = (MAX_COMMAND_BYTES + 16) * 4 // 3 + 2


def console() -> "tuple[Any, Any]":
    """Standard input and output, as bytes and unbuffered."""
    if sys.implementation.name == "micropython":
        return sys.stdin.buffer, sys.stdout.buffer
    return open(0, "rb", 0, closefd=False), open(1, "wb", 0, closefd=False)


class _Readiness:
    def __init__(self, stream: "Any", event: int) -> None:
        poller = select.poll()
        poller.register(stream, event)
        self._event = event
        self._poll = getattr(poller, "ipoll", poller.poll)  # `ipoll` allocates nothing

    def now(self) -> bool:
        for _, events in self._poll(0):
            return bool(events & self._event)
        return False


class SerialUplink(Uplink):
    def __init__(self, config: dict) -> None:
        super().__init__(config)
        self._in, self._out = console()
        self._readable = _Readiness(self._in, select.POLLIN)
        self._writable = _Readiness(self._out, select.POLLOUT)
        self._byte = bytearray(1)
        self._line = bytearray(_LONGEST_LINE)
        self._length = 0
        self._unsent = b""
        self._heard: int | None = None
        self._greet = False
        self._command = 0  # the number of the last one, which the bridge may repeat
        self._confirm = False
        self._offset: int | None = None  # of the piece that the bridge is waiting for
        self._message: Message | None = None
        self._number = self._size = self._count = 0

    def ready(self) -> bool:
        asked = self._offset is not None or self._message is not None
        return asked and self.outbox.has_room()

    def poll(self) -> None:
        try:
            self._read()
            self.write()
        except OSError:  # only where the console is a real terminal, and has hung up
            pass

    def close(self) -> None:
        if self._heard is None or since_ms(self._heard) > _ATTENDED_MS:
            return
        if not ON_BOARD:  # a board stops for Ctrl-C, and what follows is meant for its REPL
            self._linger(self.pending)
        self._unsent += framing.pack(framing.GOODBYE)
        try:
            while self._unsent and self.write():
                pass
        except OSError:
            pass

    def handle(self, kind: int, body: bytes) -> None:
        """Note what a frame asks for. Repeated requests get one reply."""
        if kind == framing.HELLO:
            self._greet = True
        elif kind == framing.PULL:
            number, held, _ = framing.fields(body, 2)
            self._offset = held if self._message and number == self._number else 0
            if self._message and self._offset >= self._size:
                self.outbox.remove(self._message)
                self._message, self._offset = None, 0
        elif kind == framing.COMMAND:
            number, retained, payload = framing.fields(body, 2)
            if number != self._command:
                if len(self._inbox) >= INBOX_COMMANDS:
                    return
                self._command = number
                self._inbox.append((payload, bool(retained)))
            self._confirm = True
        else:
            return
        self._heard = ticks_ms()

    def write(self) -> bool:
        """Write a little of what was asked for. False if there is nothing, or no room."""
        if not self._unsent:
            self._unsent = self._reply()
        if not (self._unsent and self._writable.now()):
            return False
        count = self._out.write(self._unsent[:_WRITE_BYTES]) or 0
        self._unsent = self._unsent[count:]
        return count > 0

    def _read(self) -> None:
        # A console cannot say how many bytes wait, and reading one too many would block.
        for _ in range(_READ_BYTES):
            if not (self._readable.now() and self._in.readinto(self._byte)):
                return
            byte = self._byte[0]
            if byte == 10:
                line = bytes(memoryview(self._line)[: self._length])
                self._length = 0
                self.handle(*framing.unpack(line))
            else:
                if byte == 35:  # "#" starts a frame, whatever came before
                    self._length = 0
                if self._length < _LONGEST_LINE:
                    self._line[self._length] = byte
                    self._length += 1

    def _reply(self) -> bytes:
        if self._confirm:
            self._confirm = False
            return framing.pack(framing.TAKEN, (self._command,))
        if self._greet:
            self._greet = False
            return framing.pack(framing.NAME, (), self.device.encode())
        if self._offset is None or not (self._message or self.outbox.messages):
            return b""
        message = self._message or self._begin(self.outbox.messages[0])
        offset, self._offset = self._offset, None
        head = message.topic.encode() + b"\n"
        piece, start = head[offset : offset + _PIECE_BYTES], max(0, offset - len(head))
        piece += message.payload[start : start + _PIECE_BYTES - len(piece)]
        return framing.pack(framing.PIECE, (self._number, offset, self._size), piece)

    def _begin(self, message: Message) -> Message:
        self._message = message
        self._size = len(message.topic) + 1 + len(message.payload)
        # The number rests on the content too, so what a bridge holds from before a restart
        # never passes for this message.
        self._count += 1
        self._number = crc32(message.payload, self._count) & 0x3FFFFFFF
        return message
