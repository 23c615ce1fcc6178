"""What a board gets of a module: all that runs, on the lines where it was written."""

import ast
import builtins
import shutil
import subprocess
import symtable

import pytest

from myolife.board.deploy import stripping
from myolife.board.deploy.compiler import sources
from support import ROOT

# MicroPython's compiler knows the first row, and `asm_pio` lends the second.
PROVIDED = {
    *("const", "micropython", "ptr8", "ptr16", "ptr32"),
    *("irq", "rel", "x", "label", "jmp", "x_dec"),
}
SAMPLE = """import sys
from a import (
    Hint,
    used,
)
from b import passed as passed
from myocore import const

if sys.implementation.name == "micropython":
    import micropython
else:
    from myocore.cpython import micropython
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
_SIZE = const(4)
@micropython.viper
def f(hint: Hint, default=used) -> Hint:
    import late
"""


@pytest.fixture(scope="module")
def stripped():
    return {name: stripping.for_board(path.read_text("utf-8")) for name, path in sources().items()}


def test_only_scaffolding_and_the_imports_that_it_needed_go():
    lines = enumerate(stripping.for_board(SAMPLE).splitlines(), 1)
    assert {number: line for number, line in lines if line} == {
        2: "from a import used",
        6: "from b import passed as passed",
        **dict(enumerate(SAMPLE.splitlines()[15:], 16)),
    }


def test_a_method_goes_only_if_it_does_nothing_but_ask_for_a_subclass():
    source = """class A:
    def first(self): raise NotImplementedError
    def bare(self): raise NotImplementedError
    def told(self):
        "Words."
        raise NotImplementedError
    def busy(self):
        print()
        raise NotImplementedError
    def failing(self): raise OSError
"""
    (kept,) = ast.parse(stripping.for_board(source)).body
    assert {each.name: each.lineno for each in kept.body} == {"first": 2, "busy": 7, "failing": 10}


@pytest.mark.parametrize(
    ("source", "empty"), [("", True), ('"""Words."""', True), ("x = 1", False), ('""\nf()', False)]
)
def test_a_module_is_empty_if_nothing_in_it_runs(source, empty):
    assert stripping.is_empty(source) == empty


def test_every_function_that_does_something_stays_as_written_and_on_its_lines(stripped):
    def definitions(source):
        found = (n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.FunctionDef))
        return [ast.dump(n, include_attributes=True) for n in found if not stripping.is_abstract(n)]

    for name, path in sources().items():
        assert definitions(stripped[name]) == definitions(path.read_text("utf-8")), name


def scope(source):
    return symtable.symtable("from __future__ import annotations\n" + source, "module", "exec")


def defined(source):
    return {s.get_name() for s in scope(source).get_symbols() if s.is_assigned() or s.is_imported()}


def looked_up(table):
    own = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return own.union(*map(looked_up, table.get_children()))


def test_every_name_that_the_firmware_looks_up_or_imports_is_still_there(stripped):
    modules = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): source
        for name, source in stripped.items()
    }
    for name, source in modules.items():
        assert looked_up(scope(source)) - defined(source) - set(dir(builtins)) <= PROVIDED, name
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module in modules:
                wanted = {e.name for e in node.names if f"{node.module}.{e.name}" not in modules}
                assert wanted <= defined(modules[node.module]), name


def test_micropython_loads_it_with_a_kind_of_the_first_release(stripped, micropython, tmp_path):
    for name, source in stripped.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source, "utf-8")
    shutil.copy(ROOT / "tests/e2e/kind-v1/spring_board.py", tmp_path / "myocore/models/spring.py")
    (tmp_path / "main.py").write_text(
        "import myonode.assembly, myonode.uplink.mqtt\n"
        "from myocore.curve import below_tests\n"
        "from myocore.models import build\n"
        "spec = dict(kind='spring', solid_mm=30, rated_mm=20, rated_cycles=1000, exponent=2)\n"
        "print(build(spec).life(0, 10))\n"
    )
    command = micropython.command(tmp_path / "main.py")
    done = subprocess.run(command, env={"MICROPYPATH": ""}, capture_output=True, text=True)
    assert done.stdout + done.stderr == "(4000.0, False)\n"
