"""One MQTT connection, from CONNECT until it fails. Every failure is an exception."""

from myocore import ON_BOARD, const
from myonode.clock import since_ms, ticks_ms
from myonode.uplink import packets
from myonode.uplink.base import INBOX_COMMANDS, MAX_COMMAND_BYTES
from myonode.uplink.outbox import Message, Outbox, encode
from myonode.uplink.stream import Stream

# A Pico W's `write` blocks when lwIP's 8 kB of packet memory runs out, even on a non-blocking
# socket. So unacknowledged bytes stay well below that.
_WINDOW_BYTES = 4000 if ON_BOARD else 128_000
_WINDOW_MESSAGES = const(16)
_CHUNK_BYTES = 1024 if ON_BOARD else 16_000

# The kinds of packet that a broker sends, and the fixed bytes of those that it is sent.
_CONNACK = const(2)
_PUBLISH = const(3)
_PUBACK = const(4)
_SUBACK = const(9)
_PINGRESP = const(13)
_PUBACK_HEAD = const(b"\x40\x02")
_PINGREQ = const(b"\xc0\x00")
_DISCONNECT = const(b"\xe0\x00")
_REFUSALS = {4: "wrong user or password", 5: "not authorised"}


class Session:
    def __init__(self, stream: Stream, device: str, login: dict, timeout_ms: int) -> None:
        self.online = False
        self._stream = stream
        self._device = device
        self._prefix = "myolife/" + device + "/"
        self._timeout_ms = timeout_ms
        self._patience_ms = timeout_ms * (3 if login.get("tls") else 1)  # for a slow handshake
        self._buffer = bytearray(128)
        self._reader = packets.Reader(MAX_COMMAND_BYTES + len(self._prefix) + len("command") + 4)
        self._number = 0
        self._flying: dict[int, tuple[Message | None, int]] = {}
        self._flying_bytes = 0
        keep_alive_s = 2 * timeout_ms // 1000 + 5
        hello = packets.connect(
            "myolife-" + device, keep_alive_s, self._prefix + "status", self._status(False), login
        )
        self._unsent: list[bytes | memoryview] = [hello]
        self.owed = 1  # replies that the broker owes
        self._progress = ticks_ms()  # when it last paid one, or began to owe

    def poll(self, outbox: Outbox, inbox: list) -> None:
        if len(inbox) < INBOX_COMMANDS and len(self._unsent) < 8 * _WINDOW_MESSAGES:
            count = self._stream.read_into(self._buffer)
            if count:
                self._reader.feed(bytes(self._buffer[:count]))
                while packet := self._reader.take():
                    self._handle(packet, outbox, inbox)
        # A ping goes only when nothing is owed, so answering pings cannot hide lost reports.
        if self.owed:
            if since_ms(self._progress) > self._patience_ms:
                raise OSError("the broker is silent")
        elif since_ms(self._progress) > self._timeout_ms // 2:
            self._ask(_PINGREQ)
        while self._flush() and self.online and self._launch(outbox):
            pass

    def say_offline(self) -> None:
        self.online = False
        self._publish_status(False)

    def disconnect(self) -> None:
        """Withdraws the last will."""
        self._unsent.append(_DISCONNECT)
        self._flush()

    def _status(self, online: bool) -> bytes:
        return encode({"v": 1, "device": self._device, "online": online})

    def _ask(self, packet: bytes) -> None:
        if not self.owed:
            self._progress = ticks_ms()
        self.owed += 1
        self._unsent.append(packet)

    def _next_number(self) -> int:
        self._number = self._number % 0xFFFF + 1
        return self._number

    def _publish_status(self, online: bool) -> None:
        status = self._status(online)
        number = self._next_number()
        self._flying[number] = (None, 0)
        self._ask(packets.publish(number, self._prefix + "status", len(status), True) + status)

    def _launch(self, outbox: Outbox) -> bool:
        """Queue the next message, if there is one and the window has room."""
        for message in outbox.messages:
            if message.number:
                continue
            if len(self._flying) >= _WINDOW_MESSAGES:
                break
            size = len(message.payload)
            if self._flying and self._flying_bytes + size > _WINDOW_BYTES:
                break
            if size > _WINDOW_BYTES:
                self._stream.before_blocking()
            message.number = self._next_number()
            self._flying[message.number] = (message, size)
            self._flying_bytes += size
            self._ask(packets.publish(message.number, message.topic, size))
            self._unsent.append(message.payload)
            return True
        return False

    def _flush(self) -> bool:
        """Whether everything went."""
        unsent = self._unsent
        while unsent:
            data = memoryview(unsent[0])
            count = self._stream.write(data[:_CHUNK_BYTES])
            if not count:
                return False
            if count < len(data):
                unsent[0] = data[count:]
            else:
                unsent.pop(0)
        return True

    def _handle(self, packet: "tuple[int, bytes, bool]", outbox: Outbox, inbox: list) -> None:
        first, body, whole = packet
        kind = first >> 4
        if kind == _PUBLISH and len(body) >= 2:
            self._take_command(first, body, whole, inbox)
            return
        if kind == _CONNACK and len(body) == 2 and not self._number:
            if body[1]:
                raise OSError("the broker refused: " + _REFUSALS.get(body[1], "code %d" % body[1]))
            self._patience_ms = self._timeout_ms
            self._ask(packets.subscribe(self._next_number(), self._prefix + "command"))
        elif kind == _SUBACK and len(body) == 3 and self._number == 1:
            # Online means that a `stop` would arrive.
            if body[2] & 0x80:
                raise OSError("the broker refused: no right to read " + self._prefix + "command")
            self.online = True
            self._publish_status(True)
        elif kind == _PUBACK and len(body) == 2:
            flown = self._flying.pop(body[0] << 8 | body[1], None)
            if not flown:
                return
            self._flying_bytes -= flown[1]
            if flown[0]:
                outbox.remove(flown[0])
        elif kind != _PINGRESP or not self._number or not self.owed:
            raise ValueError("not an MQTT broker")
        self.owed -= 1
        self._progress = ticks_ms()

    def _take_command(self, first: int, body: bytes, whole: bool, inbox: list) -> None:
        at = 2 + (body[0] << 8 | body[1])
        topic = body[2:at]
        if first & 6:  # even one too long to keep is acknowledged, or the broker would stall
            self._unsent.append(_PUBACK_HEAD + body[at : at + 2])
            at += 2
        fits = whole and len(body) - at <= MAX_COMMAND_BYTES
        if fits and topic == (self._prefix + "command").encode():
            inbox.append((body[at:], bool(first & 1)))
