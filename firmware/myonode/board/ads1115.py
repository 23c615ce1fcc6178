"""TI's ADS1115, without waiting: each tick fetches one conversion and starts the next."""

import micropython
from machine import I2C, Pin
from micropython import const

_CONVERSION = b"\0"
_CONFIG = const(1)
_RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)  # by the value of its DR field
_BUS_US = const(350)  # one fetch and one start at 400 kHz, with the interpreter's share
_JITTER_US = const(300)
_TIMEOUT_US = const(1000)  # the default would hold an interrupt for 50 ms on a stuck bus


def conversion_us(rate: int) -> int:
    """The longest that a conversion takes: its clock may be 10 % slow, and it has to wake."""
    return 1_111_112 // _RATES_HZ[rate] + 30


def command(source: dict, rate: int) -> bytes:
    """Config register: start one single-ended conversion, with the comparator off."""
    return bytes([_CONFIG, 0xC1 | source["input"] << 4 | source["gain"] << 1, rate << 5 | 3])


class Input:
    def __init__(self, bus: I2C, address: int, following: bytes, chip: bytearray) -> None:
        """`chip` is shared by one chip's inputs: two bytes of result, and whether it converts."""
        self._bus = bus
        self._address = address
        self._following = following
        self._chip = chip
        self._result = memoryview(chip)[:2]

    @micropython.viper
    def read(self) -> int:
        """Twice the conversion, and at least 1. It is 0 if the chip did not answer."""
        chip = ptr8(self._chip)  # noqa: F821
        started = chip[2]  # if not, the result is that of another input
        chip[2] = 0
        try:
            self._bus.writeto(self._address, _CONVERSION)
            self._bus.readfrom_into(self._address, self._result)
            if (
                int(self._bus.writeto(self._address, self._following)) != 3
            ):  # `writeto_mem` allocates
                return 0
        except OSError:
            return 0
        chip = ptr8(self._chip)  # noqa: F821
        chip[2] = 1
        counts = chip[0] << 9 | chip[1] << 1
        if counts == 0 or counts > 0xFFFF:  # at or below ground
            counts = 1
        return counts * started


def plan(config: dict) -> "tuple[list[list], int]":
    """Each phase's columns and readers, and the least time between two ticks in µs."""
    wires, sources = config["i2c"], config["sources"]
    sda, scl = Pin(wires["sda"]), Pin(wires["scl"])
    bus = I2C(wires["id"], sda=sda, scl=scl, freq=400_000, timeout=_TIMEOUT_US)  # type: ignore[call-overload]
    chips: dict[int, list[int]] = {}
    for column, source in enumerate(sources):
        if "ads1115" in source:
            chips.setdefault(source["ads1115"], []).append(column)
    phases: list[list] = [[] for _ in range(max(len(each) for each in chips.values()))]

    # The slowest conversion that fits a tick is the quietest.
    room_us = 1_000_000 // (config["rate_hz"] * len(phases)) - _BUS_US - _JITTER_US
    rate = 0
    while rate < len(_RATES_HZ) - 1 and conversion_us(rate) > room_us:
        rate += 1

    for address, columns in chips.items():
        chip = bytearray(3)
        for phase, column in enumerate(columns):
            following = command(sources[columns[(phase + 1) % len(columns)]], rate)
            read = Input(bus, address, following, chip).read
            phases[phase] += [column, read]
        read()  # the last input starts the first
    return phases, conversion_us(rate) + _BUS_US
