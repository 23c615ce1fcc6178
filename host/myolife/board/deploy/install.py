"""Puts the firmware and a config on a board. The muscles' saved state is never touched."""

import base64
import errno
import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import PurePosixPath

from mpremote.transport_serial import SerialTransport

from myolife.board.config.device import Device
from myolife.board.deploy.compiler import Target, compile_modules, modules_for
from myolife.board.deploy.connection import run
from myolife.board.deploy.memory import least_free_bytes

CONFIG_FILE = "myolife.json"
ERROR_FILE = "myolife-error.txt"
MAIN = b"from myonode.boot import main\n\nmain()\n"
# In place of MAIN while a board is unproven. It needs none of the firmware, which may be at fault.
PARKED = b"""import json, machine

valves = "the valves are safe"
for channel in json.load(open("myolife.json"))["channels"]:
    if valve := channel.get("valve"):
        for pin, level in zip(valve["pins"], valve[valve["safe"]]):
            try:
                machine.Pin(pin, machine.Pin.OUT, value=level)
            except Exception:
                valves = "it cannot drive pin %d" % pin
print("myolife: this board has not passed its check; %s. Deploy again." % valves)
"""
OWN_FOLDERS = ("lib/myocore", "lib/myonode")
_CHUNK = 4096  # a block of the flash

_HELPERS = """
import binascii, hashlib, os
def digest(path):
    try:
        with open(path, 'rb') as file:
            sha = hashlib.sha256()
            while block := file.read(1024):
                sha.update(block)
            return binascii.hexlify(sha.digest()).decode()
    except OSError:
        return None
def walk(folder):
    try:
        entries = list(os.ilistdir(folder))
    except OSError:
        return
    for entry in entries:
        path = folder + '/' + entry[0]
        yield from walk(path) if entry[1] == 0x4000 else [path]
def put(path, mode, text):
    with open(path, mode) as file:
        file.write(binascii.a2b_base64(text))
def mkdir(path):
    try:
        os.mkdir(path)
    except OSError:
        pass
"""


@dataclass(frozen=True)
class Installed:
    copied: list[str]
    removed: list[str]
    kept_main: str | None  # where someone else's main.py went
    last_error: str | None  # what last made the previous firmware restart


def bundle(device: Device, target: Target) -> dict[str, bytes]:
    """Every file that `device` needs, by its path on the board."""
    config = device.config | {"epoch_ms": time.time_ns() // 1_000_000}
    config["spare_bytes"] = least_free_bytes(config)
    return (
        compile_modules(modules_for(config), target)
        | device.files
        | {CONFIG_FILE: json.dumps(config, separators=(",", ":")).encode(), "main.py": MAIN}
    )


def install(board: SerialTransport, files: dict[str, bytes]) -> Installed:
    """Copy what differs under temporary names, verify it, and only then put it in place.

    So a cable pulled during the slow part leaves the previous firmware whole.
    """
    run(board, _HELPERS)
    present = _digests(board, list(files))
    changed = [path for path, data in files.items() if present[path] != _digest(data)]
    copy(board, {f"{path}.new": files[path] for path in changed})

    kept_main = None
    if "main.py" in changed and present["main.py"] not in (None, _digest(PARKED)):
        kept_main = f"main-{str(present['main.py'])[:8]}.py"
        run(board, f"os.rename('main.py', {kept_main!r})")
    run(board, f"for path in {changed!r}: os.rename(path + '.new', path)")
    found = run(board, f"print([path for top in {OWN_FOLDERS!r} for path in walk(top)])")
    removed = sorted(set(found) - set(files))
    run(board, f"for path in {removed!r}: os.remove(path)")
    last_error = run(
        board,
        f"if digest({ERROR_FILE!r}):\n"
        f" with open({ERROR_FILE!r}) as file: print(repr(file.read()))\n"
        f" os.remove({ERROR_FILE!r})",
    )
    return Installed(changed, removed, kept_main, last_error)


def copy(board: SerialTransport, files: dict[str, bytes]) -> None:
    """Write files, with their folders, and check them by SHA-256."""
    folders = {str(parent) for path in files for parent in PurePosixPath(path).parents} - {"."}
    run(board, f"{_HELPERS}\nfor path in {sorted(folders)!r}: mkdir(path)")
    for path, data in files.items():
        # As base64: mpremote's own copy sends escaped bytes, which are twice as long.
        for start in range(0, len(data) or 1, _CHUNK):
            text = base64.b64encode(data[start : start + _CHUNK])
            run(board, f"put({path!r}, {'ab' if start else 'wb'!r}, {text!r})")
    _verify(board, files)


def _verify(board: SerialTransport, files: dict[str, bytes]) -> None:
    for path, digest in _digests(board, list(files)).items():
        if digest != _digest(files[path]):
            raise OSError(errno.EIO, f"{path} on the board differs from what was sent; try again")


def _digests(board: SerialTransport, paths: list[str]) -> dict[str, str | None]:
    digests = run(board, f"for path in {paths!r}: print(repr(digest(path)), end=',')")
    return dict(zip(paths, digests or (), strict=True))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
