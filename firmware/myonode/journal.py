"""What has happened to a channel, and has yet to be reported or saved."""

from myocore import const
from myonode.clock import Clock

_MOST_EVENTS = const(6)


class Journal:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.events: list[dict] | tuple = ()
        self.unsaved = False  # something has happened that must survive a power cut

    def tell(self, kind: str, text: str, lasting: bool = False) -> None:
        """Note an event, which makes a report due.

        Of too many, the first is kept, which is usually the cause, and the latest.
        """
        self.unsaved |= lasting
        events = list(self.events)
        events.append({"time_ms": self._clock.time_ms(), "type": kind, "text": text})
        if len(events) > _MOST_EVENTS:
            del events[1]
        self.events = events
