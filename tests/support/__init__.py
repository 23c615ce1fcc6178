"""What tests share: servers, waiting, and running the product."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ONBOARD = ROOT / "tests" / "onboard"


def missing(reason):
    """A missing tool skips a test on a desk, and fails it in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout=60):
    """The first true value of `condition()`. The limit is for hangs, not a speed target."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value


def myolife(*args, **options):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "myolife", *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def myolife_json(*args, **options):
    done = myolife(*args, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def onboard(runtime, script, job, heap="32M"):
    """Run tests/onboard/SCRIPT under `runtime`, with JSON on its standard input and output."""
    done = subprocess.run(
        runtime.command(ONBOARD / script, heap=heap),
        input=json.dumps(job),
        env=runtime.environment(),
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return json.loads(done.stdout.splitlines()[-1])
