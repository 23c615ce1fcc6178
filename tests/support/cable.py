"""A serial cable made of two pseudo-terminals. It can be noisy, and it can be unplugged."""

import os
import random
import select
import threading
import tty
from contextlib import suppress


def _terminal():
    inner, outer = os.openpty()
    tty.setraw(outer)
    os.set_blocking(inner, False)
    return inner, outer


class Cable:
    """`board` is a descriptor for the board's console, and `port` is the name that the host opens.

    `noise` is the chance, for each byte, that it is changed, lost or followed by console text.
    """

    def __init__(self, folder, noise=0.0):
        self.port = str(folder / "port")
        self.noise = noise
        self.faults = 0
        self.to_board = bytearray()  # all that the host has sent
        self._random = random.Random(1)
        self._near, self.board = _terminal()
        self._far = None
        self._lock = threading.Lock()
        self._running = True
        self._thread = threading.Thread(target=self._run)
        self.plug()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        self.unplug()
        os.close(self._near)
        os.close(self.board)

    def pipes(self):
        return {"stdin": self.board, "stdout": self.board}

    def plug(self):
        self._far = _terminal()
        os.symlink(os.ttyname(self._far[1]), self.port)

    def unplug(self):
        far, self._far = self._far, None
        with self._lock:
            if far:
                os.remove(self.port)
                for end in far:
                    os.close(end)

    def _run(self):
        while self._running:
            far = self._far
            with suppress(OSError):
                ready = select.select([self._near, *(far or ())[:1]], [], [], 0.02)[0]
                with self._lock:
                    for end in ready if far is self._far else ():
                        self._carry(end, far)

    def _carry(self, end, far):
        data = os.read(end, 4096)
        if end != self._near:
            self.to_board += data
            os.write(self._near, self._spoil(data))
        elif far:
            os.write(far[0], self._spoil(data))

    def _spoil(self, data):
        if not self.noise:
            return data
        spoiled = bytearray()
        for byte in data:
            if self._random.random() >= self.noise:
                spoiled.append(byte)
                continue
            self.faults += 1
            changed = bytes([byte ^ 1 << self._random.randrange(8)])
            spoiled += self._random.choice([b"", changed, bytes([byte]) + b"\r\n>>> # MPY\r\n"])
        return spoiled
