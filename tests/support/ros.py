"""The only way in which tests reach ROS 2: in a network namespace that has nothing but loopback.

Its discovery multicasts to whatever network it finds. So tools/test keeps it in a folder of its
own, which Python does not search, and only `confined` puts that folder on the path.
"""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

from support import ROOT, missing

FOLDER = Path(sys.prefix, "ros")
_UNSHARE = ["unshare", "--map-root-user", "--net", "--ipc", "--mount"]
_SIOCSIFFLAGS, _UP = 0x8914, 0x49


def confined(script, *args):
    """Run a Python script, and all that it starts, with ROS 2 and no network."""
    if not FOLDER.is_dir():
        missing("ROS 2 is not installed: run tools/test on x86-64 Linux")
    if not shutil.which("unshare") or subprocess.call([*_UNSHARE, "true"]):
        missing("ROS 2 cannot be confined: `unshare` is absent or not allowed")
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [*_UNSHARE, sys.executable, "-m", "support.ros", script, *map(str, args)],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=200,
    )


def _enter():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("this is not a network namespace of its own")
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _UP))
    # Nodes on one machine also meet in shared memory.
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/dev/shm"], check=True)
    packages = next(FOLDER.glob("lib/python*/site-packages"))
    libraries = [FOLDER / "lib", *packages.glob("ros_*.libs")]
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_HOME": "/dev/shm",
        "AMENT_PREFIX_PATH": str(FOLDER),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)),
        "PYTHONPATH": os.pathsep.join([os.environ["PYTHONPATH"], str(packages)]),
    }
    os.execve(sys.executable, [sys.executable, *sys.argv[1:]], os.environ | variables)


if __name__ == "__main__":
    _enter()
