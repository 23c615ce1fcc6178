"""What the node needs of a board, whether that is a chip, a simulation or a recording."""

from array import array

from myonode.valves.cutoff import Cutoff, Guard
from myonode.valves.valve import Valve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Hardware:
    """`frames` is a ring. Each frame is `stride` readings, and the cutoff checks it at once."""

    frames: array
    stride: int
    timed = False  # whether a frame ends with the ticks since the one before
    folder: "str | None" = None  # for the saved state
    missed = 0

    def __init__(self, config: dict) -> None:
        channels = config["channels"]
        self.cutoff = Cutoff(len(channels))
        self.guards: list[Guard] = []
        self.valves: list[Valve | None] = []
        for number, channel in enumerate(channels):
            valve, pins = channel.get("valve"), []
            if valve:
                pins = list(map(self.output, valve["pins"], valve[valve["safe"]]))
            guard = Guard(
                self.cutoff, number, channel, config["rate_hz"], pins[0] if pins else None
            )
            self.guards.append(guard)
            self.valves.append(Valve(valve, pins, guard) if valve else None)

    def output(self, pin: int, level: int) -> "Callable[[int], object]":
        """Drive a pin. Returns what sets its level, which an interrupt can call."""
        raise OSError("this board has no valves")

    def take(self, tail: int) -> int:
        """Give back the frames before `tail`. Returns the head: those before it are whole."""
        raise NotImplementedError

    def ticks_ms(self) -> int:
        raise NotImplementedError

    def pause(self) -> None:
        """Let time pass between two passes of the loop."""

    def before_stall(self) -> None:
        """Call before anything that keeps the loop from its next pass."""
        for valve in self.valves:
            if valve:
                valve.pause()
