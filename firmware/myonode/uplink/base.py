"""What the node sees of an uplink, whatever carries it."""

import time

from myocore import ON_BOARD, const
from myonode.clock import since_ms, ticks_ms
from myonode.uplink.outbox import Outbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

OUTBOX_BYTES = 10_000 if ON_BOARD else 250_000
MAX_COMMAND_BYTES = 1024  # `revise` with a curve of 16 points has about 900
INBOX_COMMANDS = 4  # with this many waiting, further ones are left with their sender
_CLOSE_MS = const(1500)  # well inside the watchdog's time


class Uplink:
    def __init__(self, config: dict) -> None:
        self.device = config["device"]
        self.outbox = Outbox(config["uplink"].get("outbox_bytes", OUTBOX_BYTES))
        self._prefix = "myolife/" + self.device + "/"
        self._inbox: list[tuple[bytes, bool]] = []

    def poll(self) -> None:
        """Do what can be done without waiting. An outage raises nothing."""
        raise NotImplementedError

    def close(self) -> None:
        """Deliver what can be delivered in a moment, and say that the device is offline."""
        raise NotImplementedError

    def ready(self) -> bool:
        """Whether a report that is made now would leave soon."""
        raise NotImplementedError

    def date(self, time_ms: int) -> None:
        """Take the node's estimate of the Unix time."""

    def report(self, report: dict) -> None:
        self.outbox.add_report(self._prefix + "report/" + report["channel"], report)

    def answer(self, ack: dict) -> None:
        self.outbox.add_answer(self._prefix + "ack", ack)

    def receive(self) -> "tuple[bytes, bool] | None":
        """The next command's payload, and whether the broker had retained it."""
        return self._inbox.pop(0) if self._inbox else None

    def pending(self) -> int:
        """How many messages the broker has yet to acknowledge."""
        return len(self.outbox.messages)

    def _linger(self, busy: "Callable[[], object]", limit_ms: int = _CLOSE_MS) -> None:
        start = ticks_ms()
        while busy() and since_ms(start) < limit_ms:
            self._inbox.clear()  # nobody is left to obey
            self.poll()
            time.sleep(0.001)
