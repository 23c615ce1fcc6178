"""What has happened to a channel, and has yet to be reported or saved."""

from myocore import const
from myonode.clock import Clock

_MOST_EVENTS = const(6)


class Journal:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.events: tuple = ()  # flat, since they may wait long: uptime, kind, text, ...
        self.unsaved = False  # something has happened that must survive a power cut

    def tell(self, kind: str, text: str, lasting: bool = False) -> None:
        """Note an event, which makes a report due.

        Of too many, the first is kept, which is usually the cause, and the latest.
        """
        self.unsaved |= lasting
        events = self.events
        if len(events) == 3 * _MOST_EVENTS:
            events = events[:3] + events[6:]
        self.events = events + (self._clock.uptime_ms, kind, text)

    def take(self) -> "list[dict]":
        """The events as a report has them. They are then forgotten."""
        events, self.events = self.events, ()
        started_ms, taken = self._clock.time_ms() - self._clock.uptime_ms, []
        for i in range(0, len(events), 3):
            uptime_ms, kind, text = events[i : i + 3]
            taken.append({"time_ms": started_ms + uptime_ms, "type": kind, "text": text})
        return taken
