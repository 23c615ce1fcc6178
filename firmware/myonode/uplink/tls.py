"""TLS that accepts only a certificate for the broker's name, signed by the configured authority."""

import binascii
import ssl
import time

from myonode.uplink.system import ON_BOARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _certificates(data: bytes) -> "list[bytes]":
    """Each certificate of a PEM or DER file, as DER: not every board reads PEM."""
    blocks = data.split(b"-----BEGIN CERTIFICATE-----")[1:]
    return [binascii.a2b_base64(block.split(b"-----")[0]) for block in blocks] or [data]


def advance_clock(unix_ms: int) -> None:
    """A board wakes up years in the past, when no certificate was valid yet."""
    import machine

    seconds = unix_ms // 1000 - (946_684_800 if time.gmtime(0)[0] == 2000 else 0)
    if time.time() < seconds:
        year, month, day, hour, minute, second, weekday = time.gmtime(seconds)[:7]
        machine.RTC().datetime((year, month, day, weekday, hour, minute, second, 0))


class Tls:
    def __init__(self, settings: dict, host: str) -> None:
        self._path = settings["ca"]
        self._name = settings.get("server_name") or host
        self._context: Any = None

    def wrap(self, sock: "Any", unix_ms: int) -> "Any":
        if self._context is None:
            context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.verify_mode = ssl.CERT_REQUIRED
            try:
                with open(self._path, "rb") as file:
                    for certificate in _certificates(file.read()):
                        context.load_verify_locations(cadata=certificate)
            except (OSError, ValueError):
                raise OSError("cannot read a certificate from " + self._path)
            self._context = context
        if ON_BOARD:
            import gc

            advance_clock(unix_ms)
            gc.collect()  # the record buffers need 16 kB in one piece
        return self._context.wrap_socket(
            sock, server_hostname=self._name, do_handshake_on_connect=False
        )
