"""The one exception that users are meant to see."""

import sys


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; the CLI exits with 2."""


def install_command(extra: str) -> str:
    """Names the interpreter: under `tools/run`, the shell's `pip` is another environment's."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install 'myolife[{extra}]'"
