"""One IPv4 look-up that never waits (RFC 1035; for `.local`, RFC 6762 section 5.1).

A board's `getaddrinfo` waits for as long as the name server is silent, which outlasts the watchdog.
"""

import random
import socket
import struct

from myocore import const
from myonode.clock import since_ms, ticks_ms
from myonode.uplink.stream import read_into

RESEND_MS = 1000
_TRIES = const(4)


def name_server(name: str, configured: str) -> "tuple[str, int]":
    return ("224.0.0.251", 5353) if name.lower().endswith(".local") else (configured, 53)


def _after_name(reply: bytes, at: int) -> int:
    while 0 < reply[at] < 0xC0:
        at += reply[at] + 1
    return at + (2 if reply[at] else 1)  # a pointer, or the empty label


def _address(reply: bytes) -> "str | None":
    """The first A record among the answers, which may start with aliases."""
    at = 12
    try:
        for _ in range(reply[5]):
            at = _after_name(reply, at) + 4
        for _ in range(reply[7]):
            at = _after_name(reply, at) + 10
            length = reply[at - 2] << 8 | reply[at - 1]
            if reply[at - 10 : at - 8] == b"\0\1" and length == 4:
                return "%d.%d.%d.%d" % (reply[at], reply[at + 1], reply[at + 2], reply[at + 3])
            at += length
    except IndexError:
        pass
    return None


class Lookup:
    def __init__(self, name: str, server: "tuple[str, int]") -> None:
        self._name = name
        query = struct.pack(">6H", random.getrandbits(16), 0x0100, 1, 0, 0, 0)
        for label in name.rstrip(".").encode().split(b"."):
            query += bytes([len(label)]) + label
        self._query = query + b"\0\0\1\0\1"
        self._server = socket.getaddrinfo(*server)[0][-1]
        self._buffer = bytearray(512)
        self._tries = 0
        self._asked = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def poll(self) -> "str | None":
        """The address in dotted form, or None while there is still hope of one."""
        count = read_into(self._socket, self._buffer) if self._tries else None
        if count and self._buffer[:2] == self._query[:2]:
            address = _address(bytes(self._buffer[:count]))
            if not address:
                raise OSError("no address for " + self._name)
            return address
        if not self._tries or since_ms(self._asked) >= RESEND_MS:
            if self._tries == _TRIES:
                raise OSError("no answer from the name server for " + self._name)
            self._tries += 1
            self._asked = ticks_ms()
            self._socket.sendto(self._query, self._server)
        return None

    def close(self) -> None:
        self._socket.close()
