"""A buffer between paho and its socket.

paho makes five system calls for each message, and each of them gives up the GIL. With the buffer
a whole batch takes a few.
"""

import io
import select
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client

_CHUNK = 2**18
_SEND_TIMEOUT_S = 30


class Buffered:
    """Stands where paho expects a socket, as its own WebSocket wrapper does."""

    def __init__(self, link: Any) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link = link
        self._received = io.BytesIO()
        self._size = 0
        self._held: bytearray | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._link, name)

    def recv(self, size: int) -> bytes:
        if data := self._received.read(size):
            return data
        chunk = self._link.recv(_CHUNK)
        self._received, self._size = io.BytesIO(chunk), len(chunk)
        return self._received.read(size)

    def pending(self) -> int:
        decrypted = self._link.pending() if isinstance(self._link, ssl.SSLSocket) else 0
        return self._size - self._received.tell() + decrypted

    def send(self, buffer: bytes | bytearray) -> int:
        if self._held is None:
            return self._link.send(buffer)
        self._held += buffer
        return len(buffer)

    @contextmanager
    def together(self) -> Iterator[None]:
        """All that is sent in the block leaves at its end."""
        self._held = held = bytearray()
        try:
            yield
        finally:
            self._held = None
        self._link.settimeout(_SEND_TIMEOUT_S)
        self._link.sendall(held)
        self._link.setblocking(False)


def install(client: Client) -> None:
    """paho has no public hook for this. Should the private one go, the client runs unbuffered."""
    if create := getattr(client, "_create_socket", None):
        client._create_socket = lambda: Buffered(create())  # type: ignore[method-assign]


def readable(link: Any, timeout_s: float) -> bool:
    waiting = hasattr(link, "pending") and link.pending()
    return bool(waiting or select.select([link], [], [], timeout_s)[0])
