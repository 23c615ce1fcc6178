"""Runs the command in this process, which saves importing SciPy and Numba for every case."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

from myolife.cli import main


def run(*args):
    """The exit status, standard output and standard error."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def result(*args, status=0):
    found, out, err = run(*args, "--json")
    assert found == status, err
    return json.loads(out)


def refusal(*args):
    status, out, err = run(*args)
    assert (status, out) == (2, "")
    return err
