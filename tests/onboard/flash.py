"""A NOR flash in memory, which counts its erases and can lose power in the middle of a write."""

BLOCK = 4096


class PowerCut(BaseException):
    pass


class Flash:
    def __init__(self, blocks, random=None):
        self.data = bytearray(b"\xff" * BLOCK * blocks)
        self.erases = [0] * blocks
        self.operations_left = None
        self._random = random

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK + offset
        buffer[:] = memoryview(self.data)[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        self._change(block * BLOCK + offset, bytes(buffer))

    def ioctl(self, request, block):
        if request == 6:
            self.erases[block] += 1
            self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(request, 0)

    def _change(self, at, data):
        left = self.operations_left
        if left is not None:
            self.operations_left -= 1
            if left <= 0:
                data = data[: int(len(data) * self._random.uniform()) if left == 0 else 0]
        self.data[at : at + len(data)] = data
        if left is not None and left <= 0:
            raise PowerCut
