"""Two boards in simulated time: one wired to simulated actuators, one playing a recording."""

from array import array

from myorig.plant import wire


class Board:
    def __init__(self, stride: int, frames: int, job: dict) -> None:
        self.stride = stride
        self.frames = array("H", [0] * (stride * frames))
        self.folder = job.get("folder")
        self.start = self.missed = self.now_ms = self._ready = 0
        self.done = False
        self._first_tick = job.get("first_tick", 0)

    def ticks_ms(self) -> int:
        return (self._first_tick + self.now_ms) & 0x3FFFFFFF  # wraps, as on a board

    def take(self) -> int:
        stop, self._ready = self._ready, 0
        return stop

    def allow_stall(self) -> None:
        """There is no watchdog to tell."""

    def drive(self, pin: int, level: int) -> None:
        raise OSError("this board has no valves")


class Rig(Board):
    """`job["faults"]` lists [at_ms, channel number, name, value], for `Plant.set`."""

    def __init__(self, config: dict, job: dict) -> None:
        stride = 1 + max(column for each in config["channels"] for column in each["columns"])
        self._pass_ms = job["pass_ms"]
        super().__init__(stride, config["rate_hz"] * self._pass_ms // 1000, job)
        self.plants = wire(config, job)
        self.levels: dict[int, int] = {}
        self._faults = sorted(job.get("faults", []), key=lambda fault: fault[0])
        self._until_ms = job.get("until_ms")

    def drive(self, pin: int, level: int) -> None:
        self.levels[pin] = level
        for plant in self.plants:
            if plant.valve and pin in plant.valve["pins"]:
                levels = [self.levels.get(each) for each in plant.valve["pins"]]
                known = [
                    name for name in ("fill", "hold", "vent") if plant.valve.get(name) == levels
                ]
                plant.position = known[0] if known else "vent"

    def pause(self) -> None:
        while self._faults and self._faults[0][0] <= self.now_ms:
            _, number, name, value = self._faults.pop(0)
            self.plants[number].set(name, value)
        self._ready = len(self.frames)
        for at in range(0, self._ready, self.stride):
            for plant in self.plants:
                plant.sample(self.frames, at)
        self.now_ms += self._pass_ms
        self.done = self._until_ms is not None and self.now_ms >= self._until_ms


class Playback(Board):
    """`job["recording"]` is a file of 16-bit words: a, b and the ms since the last row."""

    _ROWS = 32

    def __init__(self, job: dict) -> None:
        super().__init__(3, self._ROWS, job)
        self._file = open(job["recording"], "rb")  # noqa: SIM115

    def pause(self) -> None:
        self._ready = self._file.readinto(self.frames) // 2
        for i in range(2, self._ready, 3):
            self.now_ms += self.frames[i]
        if not self._ready:
            self._file.close()
            self.done = True
