"""Cuts a config and a recording into the blocks that `myonode.hil` takes."""

import json
import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myocore import framing

BLOCK_BYTES = 512
BLOCK_MS = 1000  # the node books its totals once a second, so it must step at least as often
OUTBOX_BYTES = 40_000  # one channel leaves room, and no block's evidence is then dropped

_MOTION = ("valve", "control", "budget")


def harmless(config: dict[str, Any]) -> dict[str, Any]:
    """The config without anything that moves a valve, and without the network's secrets."""
    (channel,) = config["channels"]
    kept = {key: value for key, value in config.items() if key not in ("sequences", "sources")}
    watching = {key: value for key, value in channel.items() if key not in _MOTION}
    uplink = {"serial": True, "outbox_bytes": OUTBOX_BYTES}
    return kept | {"uplink": uplink, "channels": [watching]}


def blocks(
    config: dict[str, Any], frames: NDArray[np.uint16], times_ms: NDArray[np.int64]
) -> Iterator[bytes]:
    text = json.dumps(harmless(config)).encode()
    for start in range(0, len(text), BLOCK_BYTES):
        yield bytes([framing.CONFIG]) + text[start : start + BLOCK_BYTES]
    elapsed_ms = times_ms - times_ms[:1]
    seconds = np.flatnonzero(np.diff(elapsed_ms // BLOCK_MS)) + 1
    most = BLOCK_BYTES // 4
    for first, last in pairwise([0, *seconds, len(frames)]):
        for start in range(first, last, most):
            stop = min(start + most, last)
            if frames.shape[1] > 2:  # the first firmware takes no notice of these
                yield bytes([framing.TICKS]) + frames[start:stop, 2].astype("<u2").tobytes()
            head = struct.pack("<BI", framing.SAMPLES, int(elapsed_ms[stop - 1]) % 2**30)
            yield head + frames[start:stop, :2].astype("<u2").tobytes()
    yield bytes([framing.END])
