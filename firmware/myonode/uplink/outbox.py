"""Messages that nobody has acknowledged yet, in a bounded number of bytes.

Reports are cumulative, so routine ones are not even made until there is room. Only those that
cannot wait, such as the last before a shutdown, can fill the outbox.
"""

import json

from myocore import const

_MOST_ANSWERS = const(8)
_ROUTINE_SHARE = const(20)  # a routine report waits while more than one part in so many is taken

# What a message is worth, as a sum. A full outbox drops the oldest of the least worth.
_NEWS = const(1)  # it has events, or ends a muscle
_LATEST = const(2)  # of its channel; from here on it is never dropped
_ANSWER = const(4)


def encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


class Message:
    number = 0  # what the uplink calls it while it is on its way

    def __init__(self, topic: str, payload: bytes, worth: int) -> None:
        self.topic = topic
        self.payload = payload
        self.worth = worth


class Outbox:
    def __init__(self, limit_bytes: int) -> None:
        self.messages: list[Message] = []
        self.used_bytes = 0
        self._limit_bytes = limit_bytes

    def has_room(self) -> bool:
        """A board's has room for one routine report at a time."""
        return self.used_bytes * _ROUTINE_SHARE <= self._limit_bytes

    def add_answer(self, topic: str, answer: dict) -> None:
        """Answers go before reports, since somebody is waiting for them."""
        count = 0
        for message in self.messages:
            count += message.worth == _ANSWER
        self._insert(count, Message(topic, encode(answer), _ANSWER))
        if count >= _MOST_ANSWERS:
            self.remove(self.messages[0])

    def add_report(self, topic: str, report: dict) -> None:
        """It loses its evidence if the heap, or the outbox, still has no room for that."""
        for earlier in self.messages:
            if earlier.topic == topic:
                earlier.worth &= _NEWS
        try:
            payload = encode(report)
        except MemoryError:
            payload = b""
        if not (0 < len(payload) <= self._limit_bytes and self._make_room(len(payload))):
            report["evidence"] = None
            payload = encode(report)
            self._make_room(len(payload))
        news = _NEWS if "events" in report or "ended" in report else 0
        self._insert(len(self.messages), Message(topic, payload, _LATEST + news))

    def _make_room(self, size: int) -> bool:
        for worth in (0, _NEWS):
            for message in self.messages[:]:
                if message.worth == worth and self.used_bytes + size > self._limit_bytes:
                    self.remove(message)
        return self.used_bytes + size <= self._limit_bytes

    def remove(self, message: Message) -> None:
        if message in self.messages:  # it may have been dropped while it was on its way
            self.messages.remove(message)
            self.used_bytes -= len(message.payload)

    def _insert(self, place: int, message: Message) -> None:
        self.messages.insert(place, message)
        self.used_bytes += len(message.payload)
