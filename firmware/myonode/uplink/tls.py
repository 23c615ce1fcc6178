"""TLS that accepts only a certificate for the broker's name, signed by the configured authority."""

import gc
import sys
import time

from myocore import ON_BOARD, const

if ON_BOARD:
    import tls as ssl  # type: ignore[import-not-found, unused-ignore]  # what a board's `ssl` only wraps
else:
    import ssl  # type: ignore[no-redef, unused-ignore]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# On a Pico, mbedTLS takes a buffer for records in, and one for records out, from our heap, each
# in one piece. A heap that has been running has no such pieces. An ESP32's come from another heap.
RECORD_BYTES = (16_725, 4437) if sys.platform == "rp2" else ()
_TOP_BYTES = const(30_000)  # the buffers, and the free bytes that lie in lower holes


def _trusting(path: str) -> "Any":
    """A context, or None. A bad file must not keep the board from counting."""
    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED
    try:
        with open(path, "rb") as file:
            data = file.read()
        if ON_BOARD:
            context.load_verify_locations(data)  # `deploy` has made it one certificate, as DER
        else:
            from myonode.uplink.desktop import trust

            trust(context, data)
    except (OSError, ValueError):
        return None
    return context


def _fill_heap() -> list:
    """Take all but the heap's top, so that the room for the buffers is found there.

    MicroPython gives out the lowest hole that fits, even for a call's frame. So a low room is
    spoilt the moment that a connection lets go of it.
    """
    gc.collect()
    try:
        return [0] * max(0, (gc.mem_free() - _TOP_BYTES) // 4)
    except MemoryError:
        return []


def advance_clock(unix_ms: int) -> None:
    """A board wakes up years in the past, when no certificate was valid yet."""
    import machine

    seconds = unix_ms // 1000 - (946_684_800 if time.gmtime(0)[0] == 2000 else 0)
    if time.time() < seconds:
        year, month, day, hour, minute, second, weekday = time.gmtime(seconds)[:7]
        machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))


class Tls:
    """Between connections it holds the record buffers' room, so that nothing settles there."""

    def __init__(self, settings: dict, host: str) -> None:
        self._room: list[bytes | None] = [None] * len(RECORD_BYTES)
        below = _fill_heap() if RECORD_BYTES else []
        self.hold_room()
        below.clear()  # which frees it at once, whatever stale pointers there are
        self._path = settings["ca"]
        self._name = settings.get("server_name") or host
        self._context = _trusting(self._path)

    def hold_room(self) -> None:
        """Call as soon as a connection has closed, before anything else can allocate."""
        for i in range(len(RECORD_BYTES)):
            try:
                # Unlike a bytearray, `bytes` allocates its content before its small head.
                self._room[i] = self._room[i] or bytes(RECORD_BYTES[i])
            except MemoryError:
                pass  # the next attempt may still find room

    def wrap(self, sock: "Any", unix_ms: int) -> "Any":
        if self._context is None:
            raise OSError("cannot read a certificate from " + self._path)
        if ON_BOARD:
            advance_clock(unix_ms)
            gc.collect()
        # Let go only after that collection. The small allocations that come first then go
        # elsewhere, and the buffers themselves set off the collection that frees their room.
        for i in range(len(RECORD_BYTES)):
            self._room[i] = None
        return self._context.wrap_socket(
            sock, server_hostname=self._name, do_handshake_on_connect=False
        )
