"""The hardware of a simulation or a recording."""

from array import array

from myonode.hardware import Hardware


class Fed(Hardware):
    """A board whose frames come from software, which writes one at `head` and then commits it."""

    def __init__(self, config: dict, stride: int, frames: int) -> None:
        self.frames = array("H", bytes(2 * stride * frames))
        self.stride = stride
        self.head = self._tail = 0
        super().__init__(config)

    def commit(self) -> None:
        self.cutoff.check(self.frames, self.head)
        head = (self.head + self.stride) % len(self.frames)
        if head == self._tail:
            self.missed += 1
        else:
            self.head = head

    def take(self, tail: int) -> int:
        self._tail = tail
        return self.head
