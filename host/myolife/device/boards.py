"""The boards that myolife runs on, and which of their pins may do what."""

from dataclasses import dataclass, replace

from myolife.tomlfile import REQUIRED, Table


@dataclass(frozen=True)
class BoardType:
    platform: str  # its `sys.platform`
    architecture: str
    wifi: bool
    outputs: frozenset[int]
    analog: frozenset[int]
    analog_without_wifi: frozenset[int]
    reserved: dict[int, str]  # why a pin that exists may not be used
    i2c_pins: tuple[int, int]  # the default SDA and SCL
    full_scale_v: float  # what 65535 counts stand for
    readable_v: tuple[float, float]  # the converter saturates outside this
    most_rate_hz: int
    most_readings_hz: int  # of all on-chip inputs together
    longest_watchdog_s: float


_PICO = BoardType(
    platform="rp2",
    architecture="armv6m",
    wifi=False,
    outputs=frozenset([*range(23), 26, 27, 28]),
    analog=frozenset([26, 27, 28]),
    analog_without_wifi=frozenset(),
    reserved=dict.fromkeys([23, 24, 25, 29], "is used inside the board"),
    i2c_pins=(4, 5),
    full_scale_v=3.3,
    readable_v=(0.0, 3.3),
    most_rate_hz=4000,
    most_readings_hz=8000,
    longest_watchdog_s=8,
)
_ESP32 = BoardType(
    platform="esp32",
    architecture="xtensawin",
    wifi=True,
    outputs=frozenset([4, 13, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33]),
    analog=frozenset(range(32, 40)),
    analog_without_wifi=frozenset([4, 13, 25, 26, 27]),
    reserved=dict.fromkeys([0, 2, 5, 12, 14, 15], "is read or pulled by the chip while it boots")
    | dict.fromkeys([1, 3], "carries the serial port")
    | dict.fromkeys(range(6, 12), "is wired to the flash"),
    i2c_pins=(21, 22),
    full_scale_v=65535 * 50e-6,  # the firmware counts calibrated steps of 50 µV
    readable_v=(0.15, 3.1),
    most_rate_hz=1000,  # its timer callbacks wait for the interpreter
    most_readings_hz=4000,
    longest_watchdog_s=60,
)
BOARDS = {"pico": _PICO, "pico-w": replace(_PICO, wifi=True), "esp32": _ESP32}


class Pins:
    """Hands out each of a board's pins once."""

    def __init__(self, board: BoardType, wifi: bool) -> None:
        self.board = board
        self._wifi = wifi
        self._users: dict[int, str] = {}

    def output(self, table: Table, key: str, default: int = REQUIRED) -> int:
        return self._claim(table, key, default, self.board.outputs, "an output")

    def analog(self, table: Table, key: str) -> int:
        usable = self.board.analog
        if not self._wifi:
            usable |= self.board.analog_without_wifi
        elif (pin := table.integer(key)) in self.board.analog_without_wifi:
            table.fail(key, f"= {pin} is on ADC2, which Wi-Fi takes over; use GPIO 32 to 39")
        return self._claim(table, key, REQUIRED, usable, "an analog input")

    def _claim(self, table: Table, key: str, default: int, usable: frozenset[int], job: str) -> int:
        pin = table.integer(key, default)
        if pin not in usable:
            why = self.board.reserved.get(pin, f"is not {job} of this board")
            table.fail(key, f"= {pin} {why}; use GPIO {', '.join(map(str, sorted(usable)))}")
        if pin in self._users:
            table.fail(key, f"= {pin} is already used by {self._users[pin]}")
        self._users[pin] = table.place + key
        return pin
