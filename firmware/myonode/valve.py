"""A channel's on/off valves. The host has already turned each position into pin levels."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

FILL = "fill"
HOLD = "hold"
VENT = "vent"


class Valve:
    """One 3/2 valve, which can fill or vent, or two 2/2 valves, which can also hold."""

    def __init__(self, config: dict, drive: "Callable[[int, int], None]") -> None:
        self._config = config
        self._drive = drive
        self.safe = config["safe"]
        self.shut = HOLD if HOLD in config else VENT  # the way to stop filling
        self.position = ""
        self.move(self.safe)

    def move(self, position: str) -> None:
        if position == HOLD:
            position = self.shut
        if position != self.position:
            pins, levels = self._config["pins"], self._config[position]
            for i in range(len(pins)):
                self._drive(pins[i], levels[i])
            self.position = position


def make_safe(config: dict, drive: "Callable[[int, int], None]") -> None:
    """Put every valve of a device in its safe state. Needs nothing but the config."""
    for channel in config["channels"]:
        if "valve" in channel:
            Valve(channel["valve"], drive)
