"""Proves a board that has just been given the firmware, before that may drive a valve.

The config runs on the real sensors for 2 s. It must raise no exception, reach 90 % of `rate_hz`,
and leave memory for a connection. Each channel is then fed five known cycles, and
must match the host's damage within 0.5 %.
"""

import errno
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpremote.transport import TransportExecError
from mpremote.transport_serial import SerialTransport
from numpy.typing import NDArray

from myocore.miner import ONE_LIFE
from myocore.sensor import FULL_SCALE
from myolife.board.config.device import Device
from myolife.board.deploy.connection import restart, run, run_aside
from myolife.board.deploy.install import MAIN, PARKED, copy
from myolife.board.deploy.memory import connection_bytes, least_free_bytes
from myolife.curves import Floats
from myolife.life.analysis import analyze
from myolife.life.profile import Profile

LIVE_MS = 2000
LEAST_RATE_SHARE = 0.9
TOLERANCE = 0.005
_PATIENCE_S = 600  # a board needs seconds, but an emulator on a busy machine needs minutes
_RATE_HZ = 20  # of the known signal: too slow for any of it to pass for a glitch
_PEAKS = (1, 0.7, 0.9, 0.8, 1)  # of its cycles from rest, as shares of the highest
_FRAMES_A_CYCLE = 12
_AIM_CYCLES = 1e5  # the life at the highest peak, if the sensors can read such a load

Json = dict[str, Any]


@dataclass(frozen=True)
class Proof:
    reached_hz: float
    missed: int
    free_bytes: int  # less what a connection will take
    difference: float  # the largest of a channel's damage from the offline model's, as a share


@dataclass(frozen=True)
class KnownSignal:
    config: Json  # of a device with just this channel, and no valve
    readings: list[int]  # frame after frame
    damage: float
    cycles: float


def prove(board: SerialTransport, device: Device) -> Proof:
    """Raises OSError with the cause. Only a proven board starts its firmware, now or later."""
    copy(board, {"main.py": PARKED})
    try:
        restart(board)
        live = _ask(board, f"live({LIVE_MS})")
        restart(board)
        differences = [_difference(board, device, each) for each in device.config["channels"]]
        reached_hz = 1000 * live["frames"] / live["elapsed_ms"]
        free_bytes = live["free_bytes"] - connection_bytes(device.config)
        proof = Proof(reached_hz, live["missed"], free_bytes, max(differences))
        judge(proof, device.config)
    except TransportExecError as error:
        raise _failure(f"the firmware raised\n{error.error_output.strip()}") from None
    copy(board, {"main.py": MAIN})
    return proof


def judge(proof: Proof, config: Json) -> None:
    wanted_hz, least_bytes = config["rate_hz"], least_free_bytes(config)
    if proof.reached_hz < LEAST_RATE_SHARE * wanted_hz:
        raise _failure(f"it reached {proof.reached_hz:.0f} Hz of {wanted_hz}; lower device.rate_hz")
    if proof.free_bytes < least_bytes:
        raise _failure(
            f"only {proof.free_bytes / 1000:.0f} kB of its memory stays free, and it needs "
            f"{least_bytes / 1000:.0f}; give it fewer channels"
        )


def _ask(board: SerialTransport, call: str) -> Any:
    """The radio's driver may print too, so the answer is taken in a second step."""
    run_aside(board, f"from myonode import trial\nanswer = trial.{call}", _PATIENCE_S)
    return run(board, "print(answer)")


def _failure(cause: str) -> OSError:
    after = "Its valves stay in their safe state, and it counts nothing until a deploy succeeds."
    return OSError(errno.EIO, f"the board failed its check: {cause}\n{after}")


def _difference(board: SerialTransport, device: Device, channel: Json) -> float:
    known = known_signal(channel, device.profiles[channel["name"]])
    damage, halves = _ask(board, f"count({known.config!r}, {known.readings!r})")
    damage /= ONE_LIFE
    # The board counts in steps of 1e-15, so a damage near that has no relative error to speak of.
    difference = abs(damage - known.damage) / max(known.damage, 1e-11)
    if difference > TOLERANCE or halves / 2 != known.cycles:
        raise _failure(
            f"{channel['name']} counted a known signal as {halves / 2:g} cycles and a damage of "
            f"{damage:.6g}, in place of {known.cycles:g} and {known.damage:.6g}"
        )
    return difference


def known_signal(channel: Json, profile: Profile) -> KnownSignal:
    """A few cycles through the channel's own calibration, and what the offline model finds."""
    sensors = [{key: each[key] for key in ("zero", "scale", "gate")} for each in channel["sensors"]]
    wave = (1 - np.cos(np.linspace(0, 2 * np.pi, _FRAMES_A_CYCLE, endpoint=False))) / 2
    shares = np.append(np.outer(_PEAKS, wave), [0, 0]) * _load(sensors, profile)
    counts = _counts(sensors, shares)
    offline = analyze(profile, np.arange(len(shares)) / _RATE_HZ, *_values(sensors, counts))
    alone = {key: channel[key] for key in ("name", "model", "glitch_ms") if key in channel}
    columns = [i if sensors[i]["scale"] else 1 - i for i in (0, 1)]  # an absent one borrows
    config = {
        "device": "trial",
        "rate_hz": _RATE_HZ,
        "report_ms": 5000,
        "channels": [alone | {"columns": columns, "sensors": sensors}],
    }
    return KnownSignal(config, counts.T.ravel().tolist(), offline.damage, offline.cycles)


def _load(sensors: list[Json], profile: Profile) -> float:
    """The share of the sensors' reach whose life is nearest the aim, of those well past a gate."""
    model, shares = profile.model, np.geomspace(0.01, 1, 60)
    rest, peaks = (_values(sensors, _counts(sensors, each)) for each in (0 * shares, shares))
    lives = np.full(len(shares), np.inf)
    for track in range(model.tracks):
        ends = np.sort([model.drive(a, b, track) for a, b in (rest, peaks)], axis=0)
        lives = np.minimum(lives, model.life(*ends)[0])
    moved = np.zeros(len(shares), bool)
    for start, end, sensor, quantity in zip(rest, peaks, sensors, model.inputs, strict=True):
        moved |= quantity.needed & (np.abs(end - start) > 4 * sensor["gate"])
    miss = np.abs(np.log(np.clip(lives, 1, 1e30) / _AIM_CYCLES)) + 1000 * ~moved
    return float(shares[np.argmin(miss)])


def _counts(sensors: list[Json], shares: Floats) -> NDArray[np.int64]:
    """For each sensor, the readings at these shares of the way from its zero to its top."""
    rows = []
    for sensor in sensors:
        rest = min(max(sensor["zero"], 0), FULL_SCALE)
        top = FULL_SCALE if sensor["scale"] > 0 else 0
        rows.append(rest + shares * (top - rest))
    return np.rint(rows).astype(np.int64)


def _values(sensors: list[Json], counts: NDArray[np.int64]) -> list[Floats]:
    return [(row - each["zero"]) * each["scale"] for row, each in zip(counts, sensors, strict=True)]
