"""A TCP connection, plain or TLS, whose calls return at once on MicroPython and on CPython."""

import errno
import gc
import select
import socket
import sys

from myocore import ON_BOARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MICROPYTHON = sys.implementation.name == "micropython"
if _MICROPYTHON:
    CONNECTING: tuple = (errno.EINPROGRESS,)

    def ready(sock: "Any", to_write: bool) -> bool:
        """Also true after a failure, which the next read or write then raises."""
        poller = select.poll()
        poller.register(sock, select.POLLOUT if to_write else select.POLLIN)
        return bool(poller.poll(0))

    def read_into(sock: "Any", buffer: bytearray) -> "int | None":
        """How many bytes came: None for none yet, and 0 at the end of the stream."""
        return sock.readinto(buffer)

    def write(sock: "Any", data: "bytes | memoryview") -> int:
        return sock.write(data) or 0

else:
    from myonode.uplink.cpython import CONNECTING, read_into, ready, write


def _shake(sock: "Any", data: "bytes | memoryview") -> int:
    """A write that may run a TLS handshake, whose arithmetic allocates much but frees it itself."""
    if not ON_BOARD:
        return write(sock, data)
    garbage_bytes = gc.threshold()
    gc.collect()
    gc.threshold(-1)  # early collections would double its time
    try:
        return write(sock, data)
    finally:
        gc.threshold(garbage_bytes)


class Stream:
    """Write first: that finishes connecting, and then drives the TLS handshake."""

    def __init__(self, secure: "Callable | None", before_blocking: "Callable[[], None]") -> None:
        """`secure` wraps a connected socket in TLS."""
        self._secure = secure
        self.before_blocking = before_blocking
        self._plain: Any = None
        self._socket: Any = None
        self._open = False

    def connect(self, family: int, address: "Any") -> None:
        self._plain = socket.socket(family, socket.SOCK_STREAM)
        self._plain.setblocking(False)
        if not ON_BOARD:  # on a board, Nagle's rule saves scarce packet memory
            self._plain.setsockopt(6, 1, 1)  # IPPROTO_TCP, TCP_NODELAY
        try:
            self._plain.connect(address)
        except OSError as error:
            if error.args[0] not in CONNECTING:
                raise

    def write(self, data: "bytes | memoryview") -> int:
        """How many bytes went. After 0, TLS needs the same bytes again."""
        if not self._open:
            if not ready(self._plain, self._socket is None):
                return 0
            if self._secure:
                self.before_blocking()  # a step of the handshake is long arithmetic
            if self._socket is None:
                self._socket = self._secure(self._plain) if self._secure else self._plain
                if not _MICROPYTHON:
                    self._plain = self._socket  # CPython's wrapper takes the descriptor over
        count = write(self._socket, data) if self._open else _shake(self._socket, data)
        if count or not self._secure:
            self._open = True
        return count

    def read_into(self, buffer: bytearray) -> int:
        count = read_into(self._socket, buffer) if self._open else None
        if count == 0:
            raise OSError("the broker closed the connection")
        return count or 0

    def close(self) -> None:
        # Both, because a failed handshake lets go of the plain socket without closing it.
        for sock in (self._socket, self._plain):
            try:
                if sock is not None:
                    sock.close()
            except OSError:
                pass
        self._socket = self._plain = None
        self._open = False
