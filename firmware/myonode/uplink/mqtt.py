"""The MQTT uplink: reaches the broker, and keeps trying for as long as it cannot.

    resting --> finding (Wi-Fi, name) --> session (TCP, TLS, MQTT)
       ^-----------'--------------------------'  on any failure, for a growing, random time

A small client of our own, because no library is both non-blocking and small: see firmware.md.
"""

import random

from myocore import ON_BOARD, const, tidy
from myonode.clock import since_ms, ticks_ms
from myonode.uplink.base import Uplink
from myonode.uplink.session import Session
from myonode.uplink.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TIMEOUT_MS = const(10_000)
_FIRST_REST_MS = const(500)
LAST_REST_MS = 30_000
_CAUSE_BYTES = const(128)
_STALE_MS = const(100)  # a stale pointer on the stack can keep a failure's exception for a pass


def rest_ms(failures: int) -> int:
    """Between half and all of a doubling time, so that a fleet does not return in step."""
    longest = min(_FIRST_REST_MS << min(failures - 1, 8), LAST_REST_MS)
    return longest - longest * random.getrandbits(8) // 512


class MqttUplink(Uplink):
    def __init__(self, config: dict, before_blocking: "Callable[[], None] | None") -> None:
        super().__init__(config)
        self._before_blocking = before_blocking
        settings = config["uplink"]
        self.problem: str | None = None  # why the last attempt failed, until one succeeds
        self._broker = settings["mqtt"]
        self._timeout_ms = settings.get("timeout_ms", _TIMEOUT_MS)
        self._unix_ms = 0  # certificates are checked against it
        self._cause = bytearray(_CAUSE_BYTES)
        self._tls = None
        if self._broker.get("tls"):
            from myonode.uplink.tls import Tls

            self._tls = Tls(self._broker["tls"], self._broker["host"])
        if settings.get("wifi"):
            from myonode.uplink.wifi import Wifi

            self._network: Any = Wifi(settings["wifi"])
        else:
            from myonode.uplink.desktop import Resolver

            self._network = Resolver(self._warn)
        self._stream = Stream(self._secure if self._tls else None, self._warn)
        self._session: Session | None = None
        self._closed = False
        self._failures = 0
        self._rest_ms = 0  # not 0 while resting
        self._began = ticks_ms()  # of the rest, or of the attempt

    def ready(self) -> bool:
        return self._session is not None and self._session.online and self.outbox.has_room()

    def date(self, time_ms: int) -> None:
        self._unix_ms = time_ms

    def poll(self) -> None:
        if not self._advance():
            self._fail()

    def _advance(self) -> bool:
        """False if the attempt has failed.

        A failed handshake frees TLS's buffers before it raises. So the exception and its text may
        lie where they were, and nothing of either may be kept but a copy in a place of its own.
        """
        try:
            if self._session:
                self._converse(self._session)
            elif self._rest_ms:
                if since_ms(self._began) >= self._rest_ms:
                    self._rest_ms = 0
                    self._began = ticks_ms()
                elif self._tls and since_ms(self._began) < _STALE_MS:
                    self._tls.hold_room()
            elif not self._closed:
                self._connect()
        except (OSError, ValueError, MemoryError) as error:  # a bad certificate is a ValueError
            text = "out of memory" if isinstance(error, MemoryError) else str(error).strip()
            self._cause[:] = (text or repr(error)).encode()
            return False
        return True

    def close(self) -> None:
        self._before_blocking = None  # the node has stopped, and its watchdog must stay off
        self._closed = ON_BOARD  # there, a new connection could stall for seconds
        self._linger(lambda: self.pending() and (self._session or not self._closed))
        self._closed = True
        session = self._session
        if session and session.online:
            session.say_offline()
            self._linger(lambda: self._session and session.owed, 500)
            try:
                if self._session and not session.owed:  # otherwise the last will says it
                    session.disconnect()
            except OSError:
                pass
        self._session = None
        self._stream.close()

    def _warn(self) -> None:
        if self._before_blocking:
            self._before_blocking()

    def _secure(self, sock: "Any") -> "Any":
        assert self._tls
        return self._tls.wrap(sock, self._unix_ms)

    def _connect(self) -> None:
        found = self._network.find(self._broker["host"], self._broker["port"])
        if found:
            self._stream.connect(*found)
            self._session = Session(self._stream, self.device, self._broker, self._timeout_ms)
            self._began = ticks_ms()
        elif since_ms(self._began) > 3 * self._timeout_ms:
            raise OSError("no network")

    def _converse(self, session: Session) -> None:
        session.poll(self.outbox, self._inbox)
        if session.online:
            self.problem = None
            # Only a connection that lasts counts, or two devices of one name would fight at speed.
            if self._failures and since_ms(self._began) > 2 * self._timeout_ms:
                self._failures = 0

    def _fail(self) -> None:
        self._session = None
        if self._tls and ON_BOARD:
            tidy()  # so that what is allocated next finds other holes than the buffers'
        self._stream.close()
        if self._tls:
            self._tls.hold_room()
        for message in self.outbox.messages:
            message.number = 0
        self._failures += 1
        cause = self._network.reset(self._failures) or self._cause.decode()
        if ON_BOARD and cause != self.problem:
            self._warn()  # printing waits for a terminal that is open but not reading
            print("uplink:", cause)
        self.problem = cause
        self._rest_ms = rest_ms(self._failures)
        self._began = ticks_ms()
