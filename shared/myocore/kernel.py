"""The per-sample path: ADC counts in, reversals out. Integers only, and no allocation.

The kernel only has to put samples in the order of their drive. It does that with an integer
`key`; the drive itself is computed from the readings at each reversal, by the model's equations.

    linear model    key = x·gain_a + b·gain_b
    curved model    key = s² + s·q + q²,  s = table(x),  q = (b·gain_b + bias_b) >> 15

`x` is the first reading counted from its origin. The table is piecewise linear, and finest near
rest, where a straight-fibre muscle's curve is steep: its steps are 16 counts up to x = 256, then
128 up to 2048, and 1024 above.
"""

import sys
from array import array

from myocore import const, tidy
from myocore.model import Model
from myocore.sensor import FULL_SCALE, Sensor

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython, ptr16, ptr32  # type: ignore[no-redef,assignment]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Slots of the int32 state array.
_STRIDE = const(0)
_COLUMN_A = const(1)
_COLUMN_B = const(2)
_FLIP_A = const(3)
_ORIGIN_A = const(4)
_GAIN_A = const(5)
_GAIN_B = const(6)
_BIAS_B = const(7)
_CURVED = const(8)
_KEY_LOW = const(9)
_KEY_HIGH = const(10)
_OVERLOAD = const(11)
_DIRECTION = const(12)
_TIP_KEY = const(13)
_TIP_A = const(14)
_TIP_B = const(15)
_GATE = const(16)  # from here on, one of each for either input
_OWN_GATE = const(18)  # as configured
_HELD = const(20)
_HEADING = const(22)
_LAST = const(24)  # the readings that were last counted
_MOVE = const(26)  # to the latest reversal
_SLOTS = const(28)

# _DIRECTION is +1 or -1 once the signal has moved, and before that:
_RESTING = const(0)
_UNSEEN = const(2)

_TABLE_SIZE = const(93)
_NO_TABLE = array("H", [0])
_LARGEST_KEY = const(0x7FFFFFFF)
_WIDEST = const(8)  # times the configured gate


def _knot(index: int) -> int:
    """The x at which table entry `index` stands."""
    return max(index * 16, (index - 14) * 128, (index - 28) * 1024)


def _fit_key(state: array, model: Model, track: int, first: Sensor, second: Sensor) -> array:
    """Set the key up from the model's readable equations. Returns its table."""
    # x counts upwards from the origin, whichever way the sensor is mounted.
    zero, step = first.zero, abs(first.scale)
    if first.scale < 0:
        state[_FLIP_A] = FULL_SCALE
        zero = FULL_SCALE - zero
    state[_ORIGIN_A] = origin = max(0, min(int(zero), FULL_SCALE)) if model.from_rest else 0
    at_origin = (origin - zero) * step

    weight_a, weight_b = model.weights(track)
    b_step = weight_b * second.scale
    b_start = weight_b * second.value(0)
    low, high = model.bounds
    if model.curved:
        # No float outlives its line: 93 of them, kept in a list, would riddle a board's heap.
        table = array("H", bytes(2 * _TABLE_SIZE))
        largest = model.curve(at_origin + _knot(_TABLE_SIZE - 1) * step)
        gain = 32000 / (largest + max(abs(b_start), abs(b_start + b_step * FULL_SCALE)))
        for i in range(_TABLE_SIZE):
            table[i] = round(model.curve(at_origin + _knot(i) * step) * gain)
        tidy()
        state[_CURVED] = 1
        state[_GAIN_B] = round(b_step * gain * 32768)
        state[_BIAS_B] = round(b_start * gain * 32768)
        low, high = low * gain * gain, high * gain * gain
    else:
        table = _NO_TABLE
        gain = 16384 / ((abs(weight_a) * step + abs(b_step)) or 1.0)
        state[_GAIN_A] = round(weight_a * step * gain)
        state[_GAIN_B] = round(b_step * gain)
        offset = weight_a * at_origin + b_start
        low, high = (low - offset) * gain, (high - offset) * gain
    state[_KEY_LOW] = int(max(-_LARGEST_KEY, min(low, _LARGEST_KEY)))
    state[_KEY_HIGH] = int(max(-_LARGEST_KEY, min(high, _LARGEST_KEY)))
    return table


class Detector:
    """Finds the reversals of one track of a model, and gives the readings at each to `count`."""

    def __init__(
        self,
        model: Model,
        track: int,
        sensors: "Sequence[Sensor]",
        columns: "Sequence[int]",
        stride: int,
    ) -> None:
        self._state = state = array("i", bytes(4 * _SLOTS))
        state[_STRIDE], state[_DIRECTION] = stride, _UNSEEN
        for i in range(2):
            # An input that the drive ignores must not confirm the other's noise as a reversal.
            gate = sensors[i].gate_counts() if model.needed[i] else FULL_SCALE
            state[_GATE + i] = state[_OWN_GATE + i] = gate
            state[_COLUMN_A + i] = columns[i]
            state[_HELD + i] = state[_LAST + i] = -1
        self._table = _fit_key(state, model, track, sensors[0], sensors[1])
        self._holds = model.tracks == 1 and all(model.needed)

    def count(self, a: int, b: int) -> None:
        raise NotImplementedError

    @micropython.viper
    def scan(self, frames, start: int, stop: int) -> int:  # type: ignore[no-untyped-def]  # noqa: ANN001
        """Take the whole frames in frames[start:stop]. Returns how many reversals they held."""
        data = ptr16(frames)
        slot = ptr32(self._state)
        curve = ptr16(self._table)
        stride = slot[_STRIDE]
        to_b = slot[_COLUMN_B] - slot[_COLUMN_A]
        i = start + slot[_COLUMN_A]
        flip = slot[_FLIP_A]
        origin = slot[_ORIGIN_A]
        curved = slot[_CURVED]
        # A 64-bit port loads int32 without its sign. Shifting up and down again restores it.
        pad = 1
        pad = 32 if pad << 31 > 0 else 0
        gain_a = slot[_GAIN_A] << pad >> pad
        gain_b = slot[_GAIN_B] << pad >> pad
        bias_b = slot[_BIAS_B] << pad >> pad
        lowest = slot[_KEY_LOW] << pad >> pad
        highest = slot[_KEY_HIGH] << pad >> pad
        direction = slot[_DIRECTION] << pad >> pad
        tip = slot[_TIP_KEY] << pad >> pad
        tip_a = slot[_TIP_A]
        tip_b = slot[_TIP_B]
        gate_a = slot[_GATE]
        gate_b = slot[_GATE + 1]
        unseen = direction == _UNSEEN
        if unseen:
            direction = _RESTING
        found = 0
        # A comparison costs a Cortex-M0 more than a product does, so the loop has few of them.
        while i < stop:
            a = data[i]
            b = data[i + to_b]
            i += stride
            x = (a ^ flip) - origin
            if curved:
                if x >= 2048:  # x becomes its place in the table, in 1024ths
                    x += 28 << 10
                elif x >= 256:
                    x = (x << 3) + (14 << 10)
                elif x > 0:
                    x <<= 6
                else:
                    x = 0
                    a = origin ^ flip  # slack below rest is rest, for the gate too
                at = x >> 10
                s = curve[at]
                s += ((curve[at + 1] - s) * (x & 1023)) >> 10
                q = (b * gain_b + bias_b) >> 15
                key = s * (s + q) + q * q  # fits 31 bits: s + |q| is at most 2**15
            else:
                if x < 0:
                    x = 0
                    a = origin ^ flip
                key = x * gain_a + b * gain_b  # spans 30 bits: the gains sum to 2**14
            if (key - tip) * direction > 0:
                pass  # onwards
            elif unseen:
                unseen = False
            else:
                off_a = a - tip_a
                off_b = b - tip_b
                if (gate_a - off_a) | (gate_a + off_a) | (gate_b - off_b) | (gate_b + off_b) >= 0:
                    continue  # inside both gates
                if key == tip:
                    continue
                if tip > highest or tip < lowest:
                    slot[_OVERLOAD] = 1
                self._turn(tip_a, tip_b, True)
                found += 1
                direction = 1 if key > tip else -1
            tip = key
            tip_a = a
            tip_b = b
        if unseen:
            direction = _UNSEEN
        elif tip > highest or tip < lowest:
            slot[_OVERLOAD] = 1
        slot[_DIRECTION] = direction
        slot[_TIP_KEY] = tip
        slot[_TIP_A] = tip_a
        slot[_TIP_B] = tip_b
        return found

    def count_tip(self) -> None:
        """Count the latest extreme, which may yet go further."""
        state = self._state
        if state[_DIRECTION] != _UNSEEN:
            self._turn(state[_TIP_A], state[_TIP_B], False)

    def _turn(self, a: int, b: int, confirmed: bool) -> None:
        state = self._state
        if self._holds:
            a, b = self._hold(0, a, confirmed), self._hold(1, b, confirmed)
        move_a, move_b = a - state[_LAST], b - state[_LAST + 1]
        if move_a or move_b:
            state[_MOVE], state[_MOVE + 1] = move_a, move_b
            state[_LAST], state[_LAST + 1] = a, b
            self.count(a, b)

    def _hold(self, i: int, counts: int, confirmed: bool) -> int:
        """Input `i`, from reversal to reversal, without the returns that stay inside its gate.

        The scan confirms a reversal when either input has moved. Without this, ripple on one
        would turn the other's noise into cycles. Only a `confirmed` reversal is remembered, not an
        extreme that is still under way.
        """
        state = self._state
        held = state[_HELD + i]
        move = counts - held
        if held >= 0 and move * state[_HEADING + i] <= 0 and abs(move) <= state[_OWN_GATE + i]:
            return held
        if confirmed:
            state[_HEADING + i] = 0 if held < 0 else 1 if move > 0 else -1
            state[_HELD + i] = counts
        return counts

    def overloaded(self) -> bool:
        """Whether the drive has been beyond the model's bounds since the last call."""
        if not self._state[_OVERLOAD]:
            return False
        self._state[_OVERLOAD] = 0
        return True

    def widen(self) -> None:
        """Open the gates past what has lately been rattling them. True peaks still count."""
        state = self._state
        for i in range(2):
            move = abs(state[_MOVE + i])
            if move > state[_GATE + i]:
                state[_GATE + i] = min(move * 3 // 2, _WIDEST * state[_OWN_GATE + i])

    def narrow(self) -> None:
        for i in range(2):
            self._state[_GATE + i] = self._state[_OWN_GATE + i]
