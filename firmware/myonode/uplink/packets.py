"""The few MQTT 3.1.1 packets that a device needs (OASIS standard, chapters 2 and 3)."""

import struct


def _header(first: int, length: int) -> bytes:
    header = [first]
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    header.append(length)
    return bytes(header)


def _field(data: bytes) -> bytes:
    return struct.pack(">H", len(data)) + data


def connect(client: str, keep_alive_s: int, will_topic: str, will: bytes, login: dict) -> bytes:
    """A clean session, so that the broker saves up no commands for an absent device."""
    flags = 0x2E  # clean session, and a retained will at QoS 1
    fields = _field(client.encode()) + _field(will_topic.encode()) + _field(will)
    if login.get("user"):
        flags |= 0x80
        fields += _field(login["user"].encode())
        if login.get("password"):
            flags |= 0x40
            fields += _field(login["password"].encode())
    body = _field(b"MQTT") + struct.pack(">BBH", 4, flags, keep_alive_s) + fields
    return _header(0x10, len(body)) + body


def subscribe(number: int, topic: str) -> bytes:
    body = struct.pack(">H", number) + _field(topic.encode()) + b"\x01"
    return _header(0x82, len(body)) + body


def publish(number: int, topic: str, size: int, retain: bool = False) -> bytes:
    """All of a QoS 1 packet but its `size` bytes of payload."""
    head = _field(topic.encode()) + struct.pack(">H", number)
    return _header(0x33 if retain else 0x32, len(head) + size) + head


class Reader:
    """Cuts a byte stream into packets, keeping at most `limit` bytes of each."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._data = b""
        self._skip = 0

    def feed(self, data: bytes) -> None:
        skipped = min(self._skip, len(data))
        self._skip -= skipped
        self._data += data[skipped:]

    def take(self) -> "tuple[int, bytes, bool] | None":
        """The next packet's first byte and body, and whether that is all of the body."""
        data = self._data
        length = 0
        for at in range(1, 5):
            if at >= len(data):
                return None
            length |= (data[at] & 127) << 7 * (at - 1)
            if data[at] < 128:
                break
        else:
            raise ValueError("not an MQTT broker")
        start = at + 1
        kept = min(length, self._limit)
        if len(data) < start + kept:
            return None
        self._data = data[start + length :]
        self._skip = max(0, start + length - len(data))
        return data[0], data[start : start + kept], kept == length
