"""Shuts inlets from the sampling interrupt, whatever the loop, the radio or the collector does.

It shuts one whose pressure has been above its limit for _SHUT_MS, and one that the loop has left
filling for UNATTENDED_MS. It opens nothing and latches nothing: the loop trips, if the pressure
stayed up for longer than a glitch can, and otherwise carries on.
"""

import sys
from array import array

from myocore import const

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython, ptr16, ptr32  # type: ignore[no-redef,assignment]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SHUT_MS = const(6)
UNATTENDED_MS = const(250)
_TOP = const(0xFFE0)  # a converter at the end of its range is above any limit

# Slots of the int32 state array, for each channel.
_COLUMN = const(0)
_FLIP = const(1)
_LIMIT = const(2)
_ABOVE = const(3)  # frames above the limit, less those below it, so that ripple cannot reset it
_SHUT_AT = const(4)
_TRIP_AT = const(5)
_TRIPPED = const(6)
_LEFT = const(7)  # frames until a fill is unattended; 0 if there is none
_LEVEL = const(8)  # of the pin, that shuts the inlet
_TOUCHED = const(9)
_SLOTS = const(10)
_NEVER = const(0x3FFFFFFF)


class Cutoff:
    def __init__(self, channels: int) -> None:
        self.state = array("i", bytes(4 * _SLOTS * channels))
        self.inlets: list = [None] * channels  # what sets each one's pin

    # Viper code allocates nothing, and never looks for a pending Ctrl-C.
    @micropython.viper
    def check(self, frames, frame: int):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        """Takes each frame as soon as it is whole."""
        data = ptr16(frames)
        slot = ptr32(self.state)
        channel = int(len(self.inlets))  # noqa: RUF046 (a viper cast)
        while channel:
            channel -= 1
            base = channel * _SLOTS
            above = slot[base + _ABOVE]
            if data[frame + slot[base + _COLUMN]] ^ slot[base + _FLIP] <= slot[base + _LIMIT]:
                if above:
                    above -= 1
            elif above < slot[base + _TRIP_AT]:
                above += 1
                if above == slot[base + _TRIP_AT]:
                    slot[base + _TRIPPED] = 1
            else:
                slot[base + _TRIPPED] = 1
            slot[base + _ABOVE] = above
            left = slot[base + _LEFT]
            if left:
                slot[base + _LEFT] = left - 1
            if above >= slot[base + _SHUT_AT] or left == 1:
                inlet = self.inlets[channel]
                if inlet:
                    inlet(slot[base + _LEVEL])
                    slot[base + _TOUCHED] = 1


class Guard:
    """One channel's part of the cutoff, as the loop sees it."""

    def __init__(
        self,
        cutoff: Cutoff,
        number: int,
        config: dict,
        rate_hz: float,
        inlet: "Callable[[int], object] | None",
    ) -> None:
        self._state = state = cutoff.state
        self._base = base = number * _SLOTS
        self._unattended = int(UNATTENDED_MS * rate_hz / 1000) + 1
        glitch = max(1, int(config.get("glitch_ms", 0) * rate_hz / 1000))
        state[base + _COLUMN] = config["columns"][1]
        state[base + _LIMIT] = state[base + _SHUT_AT] = _NEVER
        state[base + _TRIP_AT] = glitch + 1
        if inlet:
            state[base + _LEVEL] = config["valve"]["vent"][0]
            if config["trips"].get("actions", {}).get("overpressure", "warn") != "warn":
                state[base + _SHUT_AT] = max(2, min(int(_SHUT_MS * rate_hz / 1000), glitch + 1))
            cutoff.inlets[number] = inlet

    def limit(self, raw: int, rising: bool) -> None:
        """Watch the pressure for going past these counts of its converter."""
        state, base = self._state, self._base
        state[base + _FLIP] = 0 if rising else 0xFFFF
        state[base + _LIMIT] = max(0, min(raw if rising else 0xFFFF - raw, _TOP))

    def tripped(self) -> bool:
        """Whether there was overpressure since the last call."""
        return self._take(_TRIPPED)

    def touched(self) -> bool:
        """Whether the interrupt has shut the inlet since the last call."""
        return self._take(_TOUCHED)

    def _take(self, flag: int) -> bool:
        if not self._state[self._base + flag]:
            return False
        self._state[self._base + flag] = 0
        return True

    def bars_filling(self) -> bool:
        return self._state[self._base + _ABOVE] >= self._state[self._base + _SHUT_AT]

    def attend(self, filling: bool) -> None:
        """Call in every pass."""
        self._state[self._base + _LEFT] = self._unattended if filling else 0
