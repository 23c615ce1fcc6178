"""Works out, at start-up, which ADS1115 input each tick reads, and how fast it converts."""

from micropython import const

from myonode.board.ads1115 import Input
from myonode.board.i2c import open_bus

_CONFIG = const(1)
_RATES_HZ = const((8, 16, 32, 64, 128, 250, 475, 860))  # by the value of its DR field
_BUS_US = const(350)  # one fetch and one start at 400 kHz, with the interpreter's share
_JITTER_US = const(300)


def conversion_us(rate: int) -> int:
    """The longest that a conversion takes: its clock may be 10 % slow, and it has to wake."""
    return 1_111_112 // _RATES_HZ[rate] + 30


def command(source: dict, rate: int) -> bytes:
    """Config register: start one single-ended conversion, with the comparator off."""
    return bytes([_CONFIG, 0xC1 | source["input"] << 4 | source["gain"] << 1, rate << 5 | 3])


def plan(config: dict) -> "tuple[list[list], int]":
    """Each phase's columns and readers, and the least time between two ticks in µs."""
    bus, sources = open_bus(config["i2c"]), config["sources"]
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

    commands: dict[bytes, bytes] = {}  # one copy of each
    for address, columns in chips.items():
        chip = bytearray(3)
        result = memoryview(chip)[:2]
        for phase, column in enumerate(columns):
            following = command(sources[columns[(phase + 1) % len(columns)]], rate)
            read = Input(bus, address, commands.setdefault(following, following), chip, result).read
            phases[phase] += [column, read]
        read()  # the last input starts the first
    return phases, conversion_us(rate) + _BUS_US
