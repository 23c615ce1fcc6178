"""Whether a config fits a Pico's heap.

The figures are fitted to the emulated boards and rounded against the config. The code's part comes
from the compiled files, so it follows the firmware. `tools/bench device` prints the estimate beside
what it measures.
"""

from typing import Any

from myolife.board.config.boards import BOARDS
from myolife.board.config.device import Device
from myolife.errors import InputError

AMPLE_FREE_BYTES = 25_000  # also for a long chain of certificates, or a newer MicroPython

# What is free lies in small pieces. tests/e2e/test_pico_w.py works a board at the limit for TLS.
_LEAST_FREE_BYTES = 12_000  # for what a report or a checkpoint needs for a moment
_LEAST_FREE_TLS_BYTES = 18_000  # with one RSA certificate, a handshake still worked at 16 kB

_BASE_BYTES = 14_500
_CODE_SHARE = 1.25  # of the size of each loaded .mpy
_CHANNEL_BYTES = 3800  # with what it keeps of a muscle that was replaced
_HEALTH_BYTES = 580  # for each channel
_BUDGET_BYTES = 6800  # for each channel: up to 31 swings of 210 bytes
_WATCH_BYTES = 250  # for each command input or check stroke
_TRACK_BYTES = 1200  # with a residue of about eight reversals
_PASSING_TRACK_BYTES = 400  # for each further track of a channel that is being reported or saved
_POINT_BYTES = 40  # for each number in a list: of a life curve, a curved sensor or a sequence
_RING_READINGS = 4096
_OUTBOX_BYTES = 2500  # a routine report, and one that a command has forced
_SERIAL_BYTES = 2600  # its line, and a piece that is being sent
_TLS_BYTES = 22_300  # the record buffers and the context
_SESSION_BYTES = 1500
_TLS_SESSION_BYTES = 4500
_ESP32_TLS_BYTES = 40_000  # buffers and handshake, from the heap that ours grows into; a guess
_NETWORK_MODULES = ("mqtt", "session", "packets", "stream", "wifi", "dns")

Json = dict[str, Any]


def require_room(device: Device, files: dict[str, bytes]) -> int | None:
    """The estimate, unless it is too low. Raises InputError."""
    free, least = estimate(device, files), least_free_bytes(device.config)
    if free is not None and free < least:
        short_kb = -((free - least) // 1000)
        ways = ["fewer channels"]
        if any(each.model.tracks > 1 for each in device.profiles.values()):
            ways.append("a larger step_deg")
        if any("health" in each["limits"] for each in device.config["channels"]):
            ways.append("health = false")
        if _tls(device.config):
            ways.append("mqtt:// in place of mqtts://")
        if BOARDS[device.board].chip == "RP2040":
            ways.append("a Pico 2")
        raise InputError(
            f"{device.name} needs about {short_kb} kB more memory than a {device.board} has; "
            f"use {', or '.join(ways)}"
        )
    return free


def least_free_bytes(config: Json) -> int:
    return _LEAST_FREE_TLS_BYTES if _tls(config) else _LEAST_FREE_BYTES


def estimate(device: Device, files: dict[str, bytes]) -> int | None:
    """The least of the heap that stays free. None for an ESP32, whose heap is not known."""
    config, heap_bytes = device.config, BOARDS[device.board].heap_bytes
    if heap_bytes is None:
        return None
    tracks = [each.model.tracks for each in device.profiles.values()]
    columns = len(config["sources"])
    used = (
        _BASE_BYTES
        + _CODE_SHARE * sum(map(len, loaded(config, files).values()))
        + 2 * min(config["rate_hz"] * 3 // 2 * columns, _RING_READINGS)
        + _CHANNEL_BYTES * len(tracks)
        + _HEALTH_BYTES * sum("health" in each["limits"] for each in config["channels"])
        + _BUDGET_BYTES * sum("budget" in each for each in config["channels"])
        + _WATCH_BYTES
        * sum(key in each for each in config["channels"] for key in ("command", "check"))
        + _TRACK_BYTES * sum(tracks)
        + _PASSING_TRACK_BYTES * (max(tracks) - 1)
        + _POINT_BYTES * _points([config.get("sequences"), config["sources"]])
        + _POINT_BYTES * _points([each["model"] for each in config["channels"]])
        + _OUTBOX_BYTES
        + (connection_bytes(config) or _SERIAL_BYTES)
    )
    if _tls(config):
        used += _TLS_BYTES + 2 * sum(map(len, device.files.values()))
    return heap_bytes - round(used)


def connection_bytes(config: Json) -> int:
    """What a connection to the broker adds to a board that has started."""
    if not _tls(config):
        return _SESSION_BYTES if "mqtt" in config["uplink"] else 0
    return _TLS_SESSION_BYTES if BOARDS[config["board"]].platform == "rp2" else _ESP32_TLS_BYTES


def loaded(config: Json, files: dict[str, bytes]) -> dict[str, bytes]:
    """The modules among `files` that this config makes the board import. Any unknown one counts.

    So does the largest of those that an upkeep command loads. A board refuses a further one that
    would leave it short, until it is restarted.
    """
    channels, mqtt = config["channels"], "mqtt" in config["uplink"]
    modes = {each.get("control", {}).get("mode") for each in channels}
    wanted = {
        ("myonode/hil", "myonode/trial", "myonode/fed", "myonode/uplink/desktop"): False,
        ("myonode/commands/tare", "myonode/commands/upkeep"): False,
        ("myonode/uplink/serial", "myocore/framing"): not mqtt,
        tuple(f"myonode/uplink/{name}" for name in _NETWORK_MODULES): mqtt,
        ("myonode/uplink/tls",): _tls(config),
        ("myonode/board/ads1115",): "i2c" in config,
        ("myonode/board/soft_i2c",): "i2c" in config and "id" not in config["i2c"],
        ("myonode/safety/following",): any("command" in each for each in channels),
        ("myonode/control/check",): any("check" in each for each in channels),
        ("myonode/commands/motion",): config["remote_motion"],
        ("myonode/control/budget",): any("budget" in each for each in channels),
        ("myonode/control/sequence",): "sequences" in config,
        ("myonode/control/setpoint",): modes & {"setpoint", "sequence"},
        ("myonode/sensing/bend",): any("bend" in each for each in config["sources"]),
        ("myocore/health",): any("health" in each["limits"] for each in channels),
        ("myocore/curve",): any(_may_need_curves(each["model"]) for each in channels),
        ("myocore/estimate",): any("free_stroke" in each["model"] for each in channels),
    }
    idle = tuple(f"lib/{name}" for names, used in wanted.items() if not used for name in names)
    modules = {path: code for path, code in files.items() if path.endswith(".mpy")}
    return {path: code for path, code in modules.items() if not path.startswith(idle)}


def _may_need_curves(model: Json) -> bool:
    return "curve" in model or model["kind"] not in ("sfm", "mckibben")


def _tls(config: Json) -> bool:
    return "tls" in config["uplink"].get("mqtt", ())


def _points(value: Any, listed: bool = False) -> int:
    if isinstance(value, dict):
        return sum(map(_points, value.values()))
    if isinstance(value, list | tuple):
        return sum(_points(item, True) for item in value)
    return int(listed and value is not None)
