"""The firmware's imports run one way, late and type-only ones included (docs/architecture.md)."""

import ast
from graphlib import TopologicalSorter

from myolife.device.compiler import Target, compile_modules, sources

LAYERS = (
    *("boot", "hil", "trial", "assembly", "node", "commands", "books", "crew", "channel"),
    *("control", "safety", "sensing", "state", "board", "fed", "hardware", "valves", "uplink"),
    *("journal", "clock", "config"),
)


def imports():
    """Each module of the core and the firmware, with those of them that it imports."""
    paths = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
        for name, path in sources().items()
    }
    found = {}
    for module, path in paths.items():
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found[module] |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                named = (f"{node.module}.{each.name}" for each in node.names)
                found[module] |= {each if each in paths else node.module for each in named}
        found[module] &= paths.keys()
    return found


def test_there_is_no_circle():
    assert len(list(TopologicalSorter(imports()).static_order())) == len(sources())


def test_no_layer_imports_one_above_it():
    for module, imported in imports().items():
        for each in imported:
            if each.startswith("myonode."):
                assert module.startswith("myonode."), f"{module} imports {each}"
                own, other = (LAYERS.index(name.split(".")[1]) for name in (module, each))
                assert own <= other, f"{module} imports {each}"


def test_a_board_gets_the_names_that_the_source_has():
    (code,) = compile_modules(["myonode/safety/air.py"], Target("armv6m")).values()
    assert b"myonode.safety.air" in code and b"_let_in" in code
