"""The damage of a simulated actuator's true motion, by a counter that the firmware does not use."""

from myocore.models import Model


def as_measured(spec: dict) -> dict:
    """The spec without its estimates from pressure: the rig knows the motion itself."""
    return {key: "sensor" if key.endswith("_from") else spec[key] for key in spec}


class Count:
    """Rainflow by the four-point rule, with no gate and no limit on the residue."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._open: list[float] = []
        self.closed = 0.0

    def _cost(self, start: float, end: float) -> float:
        return 1 / self._model.life(min(start, end), max(start, end))[0]

    def push(self, drive: float) -> None:
        """Take a point of the history. It need not be a reversal."""
        points = self._open
        if points and drive == points[-1]:
            return
        if len(points) > 1 and (drive > points[-1]) == (points[-1] > points[-2]):
            points.pop()
        points.append(drive)
        while len(points) > 3:
            before, start, end, after = points[-4:]
            if abs(end - start) > min(abs(start - before), abs(after - end)):
                return
            self.closed += self._cost(start, end)
            del points[-3:-1]

    def total(self) -> float:
        """With the residue as half cycles."""
        return self.closed + sum(map(self._cost, self._open, self._open[1:])) / 2


class Wear:
    """`life` is the Miner sum at which the actuator bursts."""

    def __init__(self, model: Model, life: float) -> None:
        self._model = model
        self._life = life
        self._counts = [Count(model) for _ in range(model.tracks)]
        self._a = self._b = 0.0
        self._heading: int | None = None

    def follow(self, a: float, b: float) -> bool:
        """Take the next true inputs. True if they end its life.

        A drive cannot turn while both inputs keep on one way together, so it is worked out only
        where one of them turns or stops, and while they go opposite ways.
        """
        last_a, last_b = self._a, self._b
        self._a, self._b = a, b
        if self._heading is None:
            self._heading = 0
            return self._push(a, b)
        of_a = 1 if a > last_a else -1 if a < last_a else 0
        of_b = 1 if b > last_b else -1 if b < last_b else 0
        heading = 3 * of_a + of_b
        if heading == self._heading and of_a * of_b >= 0:
            return False
        self._heading = heading
        return self._push(last_a, last_b)

    def _push(self, a: float, b: float) -> bool:
        worn_out = False
        for track, count in enumerate(self._counts):
            count.push(self._model.drive(a, b, track))
            worn_out = worn_out or count.closed >= self._life
        return worn_out

    def damage(self) -> float:
        self._push(self._a, self._b)
        return max(count.total() for count in self._counts)
