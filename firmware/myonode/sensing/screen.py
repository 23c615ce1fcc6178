"""Screens every reading in the ring, once: drops glitches, and notes what no sensor can read.

          ┌┐               A sudden step may be a glitch. Its column waits until it is back, and
    ──────┘└──────         is then mended in place, or until the time for that is up, and then it
       left  back          was real. myolife.life.counting.glitches has the rule.

Integers only, and no allocation. Durations are in ticks of 10 µs.
"""

import sys
from array import array

from myocore import const
from myocore.sensor import FULL_SCALE, Sensor

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython, ptr16, ptr32  # type: ignore[no-redef,assignment]

TICKS_PER_S = const(100_000)
MOST_IN_A_ROW = const(4)

# Slots of the int32 state array: first those of the ring,
_STRIDE = const(0)
_SIZE = const(1)
_TICKS = const(2)  # from frame to frame; 0 if each frame says so itself, in its last column
_END = const(3)
_SETTLED = const(4)  # every frame before it has been screened
_FIRST = const(5)
# and then these for each column that has a sensor.
_COLUMN = const(0)
_CURSOR = const(1)
LAST = const(2)
FAULT = const(3)  # of the latest run
GLITCHES = const(4)
_SLOPE = const(5)  # the size of the step before
_BACK = const(6)  # where the latest glitch ended
_IN_A_ROW = const(7)  # and how many had each begun where the one before ended
_GATE = const(8)
_WINDOW = const(9)
_LOW = const(10)
_HIGH = const(11)
_STEP = const(12)
_SLOTS = const(13)

UNREAD = const(0x10000)
BELOW = const(1)
ABOVE = const(2)
JUMPS = const(3)
_UNDECIDED = const(-1)


@micropython.viper
def _mend(frames, state, base: int, stop: int) -> int:  # type: ignore[no-untyped-def]  # noqa: ANN001
    """Judge the excursion that begins at a column's cursor: 1 if it was dropped, 0 if real."""
    data = ptr16(frames)
    slot = ptr32(state)
    stride = slot[_STRIDE]
    size = slot[_SIZE]
    to_ticks = stride - 1 - slot[base + _COLUMN]
    left = slot[base + _CURSOR]
    in_a_row = slot[base + _IN_A_ROW] if left == slot[base + _BACK] else 0
    if in_a_row == MOST_IN_A_ROW:
        slot[base + _IN_A_ROW] = 0
        return 0
    anchor = slot[base + LAST]
    farthest = data[left] - anchor
    if farthest < 0:
        farthest = 0 - farthest
    nearest = UNREAD
    back = left
    i = left
    # A reading stands for the time halfway to its neighbours: `spare` is in half ticks.
    ticks = slot[_TICKS]
    if ticks == 0:
        ticks = data[i + to_ticks]
    spare = 2 * slot[base + _WINDOW] - ticks
    room = size >> 1  # the ring must not fill while a column waits
    while ticks > 0 and spare > 0 and room > 0:  # equal times say nothing of a duration
        i += stride
        if i >= size:
            i -= size
        if i == stop:
            return _UNDECIDED
        if slot[_TICKS] == 0:
            ticks = data[i + to_ticks]
        if ticks == 0 or ticks > spare:
            break
        spare -= 2 * ticks
        room -= stride
        away = data[i] - anchor
        if away < 0:
            away = 0 - away
        if 2 * away <= slot[base + _GATE]:
            back = i
            break
        if away > farthest:
            farthest = away
        crossed = (data[i] - anchor) ^ (data[left] - anchor) < 0
        if (3 * away <= farthest or crossed) and away < nearest:
            back = i
            nearest = away
    if back == left:
        return 0
    slot[base + _BACK] = back
    slot[base + _IN_A_ROW] = in_a_row + 1
    while left != back:
        data[left] = anchor
        left += stride
        if left >= size:
            left -= size
    return 1


def _columns(channels: list) -> "dict[int, list[int]]":
    """Each sensor's gate, window and limits. Channels that share one get the narrowest."""
    columns: dict[int, list[int]] = {}
    for channel in channels:
        for column, each in zip(channel["columns"], channel["sensors"]):
            if each["scale"]:
                window = round(channel.get("glitch_ms", 0) * TICKS_PER_S / 1000)
                gate = Sensor(0, each["scale"], each["gate"]).gate_counts()
                step = each.get("step", FULL_SCALE)
                if not (window and each["gate"]):
                    gate, window = FULL_SCALE, 0
                own = [min(gate, step), window, each.get("low", 0), each.get("high", FULL_SCALE)]
                own.append(step)
                columns[column] = list(map(min, own, columns.get(column, own)))
    return columns


class Screen:
    """`state[place(column) + LAST]` is a column's latest reading, and so on."""

    def __init__(self, config: dict, frames: array, stride: int, timed: bool) -> None:
        self.frames = frames
        self.stride = stride
        self.timed = timed
        self.rate_hz = config["rate_hz"]
        ticks = 0 if timed else round(TICKS_PER_S / self.rate_hz)
        slots = [stride, len(frames), ticks, 0, 0]
        for column, limits in _columns(config["channels"]).items():
            slots += [column, column, UNREAD, 0, 0, 0, 0, 0] + limits
        slots[_END] = len(slots)
        self.state = array("i", slots)

    @micropython.viper
    def run(self, head: int) -> int:
        """Take each column as near to `head` as it goes. Returns the readings newly settled."""
        data = ptr16(self.frames)
        slot = ptr32(self.state)
        stride = slot[_STRIDE]
        size = slot[_SIZE]
        behind = 0
        base = _FIRST
        while base < slot[_END]:
            i = slot[base + _CURSOR]
            stop = head + slot[base + _COLUMN]
            last = slot[base + LAST]
            slope = slot[base + _SLOPE]
            low = slot[base + _LOW]
            high = slot[base + _HIGH]
            gate = slot[base + _GATE]
            if last == UNREAD and i != stop:
                last = data[i]
            fault = 0
            while i != stop:
                reading = data[i]
                step = reading - last
                if (gate - step) | (gate + step) | (reading - low) | (high - reading) < 0:
                    if step < 0:
                        step = 0 - step
                    if slope < 0:
                        slope = 0 - slope
                    if step > gate + 2 * slope:
                        slot[base + _CURSOR] = i
                        slot[base + LAST] = last
                        dropped = int(_mend(self.frames, self.state, base, stop))
                        if dropped == _UNDECIDED:
                            break
                        if dropped:
                            slot[base + GLITCHES] += 1
                            continue
                    if reading < low:
                        fault = BELOW
                    elif reading > high:
                        fault = ABOVE
                    elif step > slot[base + _STEP]:
                        fault = JUMPS
                last = reading
                slope = step
                i += stride
                if i >= size:
                    i -= size
            slot[base + _CURSOR] = i
            slot[base + LAST] = last
            slot[base + _SLOPE] = slope if slope > 0 else 0 - slope
            slot[base + FAULT] = fault
            if i != stop:
                waiting = stop - i if stop > i else stop - i + size
                if waiting > behind:
                    behind = waiting
            base += _SLOTS
        settled = head - behind if head >= behind else head - behind + size
        fresh = settled - slot[_SETTLED]
        slot[_SETTLED] = settled
        return fresh if fresh >= 0 else fresh + size

    @property
    def settled(self) -> int:
        return self.state[_SETTLED]

    def place(self, column: int) -> int:
        return _FIRST + _SLOTS * list(self.state)[_FIRST + _COLUMN :: _SLOTS].index(column)

    def raw(self, column: int, counts: int) -> int:
        """What the converter reads when the screened reading is `counts`."""
        return counts
