"""Messages that nobody has acknowledged yet, as JSON text, in a bounded number of bytes.

Reports are cumulative, so a full outbox can shed detail without losing damage: first evidence,
then reports that a newer one of the same muscle replaces. Their events move on to that one.
"""

import json

MAX_ANSWERS = 8
MAX_EVENT_BYTES = 600  # for each report that inherits events
OVERHEAD = 128  # heap bytes of a Message beside its text

_NO_EVIDENCE = b"null"
_NO_EVENTS = b"}"


def encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _tail(events: "list | None") -> bytes:
    return b',"events":' + encode(events) + b"}" if events else _NO_EVENTS


def _events(tail: bytes) -> list:
    return json.loads(b"{" + tail[1:]).get("events", []) if tail != _NO_EVENTS else []


class Message:
    """`parts` join up to the payload; a report's are its totals, its evidence and its events."""

    def __init__(self, topic: str, parts: "tuple[bytes, ...]", muscle: "tuple | None") -> None:
        self.topic = topic
        self.parts = parts
        self.muscle = muscle  # None for an answer
        self.number = 0  # what the uplink calls it while it is on its way

    def size(self) -> int:
        return sum(map(len, self.parts))


class Outbox:
    def __init__(self, limit_bytes: int) -> None:
        self.messages: list[Message] = []
        self.used_bytes = 0
        self._limit_bytes = limit_bytes

    def add_answer(self, topic: str, answer: dict) -> None:
        """Answers go before reports, since somebody is waiting for them."""
        count = sum(1 for message in self.messages if not message.muscle)
        if count == MAX_ANSWERS:
            self.remove(self.messages[0])
            count -= 1
        self._insert(count, Message(topic, (encode(answer),), None))

    def add_report(self, topic: str, report: dict) -> None:
        totals = dict(report)
        tail = _tail(totals.pop("events", None))
        try:
            evidence = encode(totals.pop("evidence", None))
        except MemoryError:
            evidence = _NO_EVIDENCE
        parts = (encode(totals)[:-1] + b',"evidence":', evidence, tail)
        self._insert(len(self.messages), Message(topic, parts, (topic, report["muscle"])))

    def remove(self, message: Message) -> None:
        if message in self.messages:  # it may have been shed while it was on its way
            self.messages.remove(message)
            self.used_bytes -= message.size() + OVERHEAD

    def _insert(self, place: int, message: Message) -> None:
        self.messages.insert(place, message)
        self.used_bytes += message.size() + OVERHEAD
        while self.used_bytes > self._limit_bytes and (
            self._shed_evidence() or self._shed_report()
        ):
            pass

    def _rewrite(self, message: Message, evidence: bytes, tail: bytes) -> None:
        self.used_bytes -= message.size()
        message.parts = (message.parts[0], evidence, tail)  # a new tuple: the old may be half sent
        self.used_bytes += message.size()

    def _shed_evidence(self) -> bool:
        for message in self.messages:
            if message.muscle and message.parts[1] != _NO_EVIDENCE:
                self._rewrite(message, _NO_EVIDENCE, message.parts[2])
                return True
        return False

    def _shed_report(self) -> bool:
        messages = self.messages
        for i, old in enumerate(messages):
            for j in range(i + 1, len(messages) if old.muscle else 0):
                if messages[j].muscle == old.muscle:
                    self._hand_over(old, messages[j])
                    self.remove(old)
                    return True
        return False

    def _hand_over(self, old: Message, heir: Message) -> None:
        """With too many events, keep the first, which is usually the cause, and the latest."""
        if old.parts[2] == _NO_EVENTS:
            return
        events = _events(old.parts[2]) + _events(heir.parts[2])
        tail = _tail(events)
        while len(tail) > MAX_EVENT_BYTES and len(events) > 2:
            del events[1]
            tail = _tail(events)
        self._rewrite(heir, heir.parts[1], tail)
