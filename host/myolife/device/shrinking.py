"""Takes names that only a reader needs out of the firmware, on its way to the compiler.

A board keeps every distinct name on its heap. Functions and classes keep theirs, for tracebacks.
The life models are left as they are, since a user's own kind may build on them.
"""

import ast
from pathlib import Path

_IF_MICROPYTHON = "if sys.implementation.name == 'micropython':"
_INLINED = ("kernel", "framing")  # their constants are only ever used as `kernel.START`


def shrink(paths: dict[str, Path]) -> dict[str, str]:
    """The shrunk source of each module of the whole firmware, by its path below lib/."""
    trees = {
        name: ast.parse(path.read_bytes())
        for name, path in paths.items()
        if not name.startswith("myocore/models/")
    }
    for module in _INLINED:
        _inline_constants(module, trees)
    everything = [node for tree in trees.values() for node in ast.walk(tree)]
    _number_attributes(everything)
    _number_parameters(everything)
    for tree in trees.values():
        _drop_other_runtimes(tree)
        _drop_unused_imports(tree)
    return {name: ast.unparse(tree) for name, tree in trees.items()}


def _inline_constants(module: str, trees: dict[str, ast.Module]) -> None:
    """`kernel.START` becomes its number, and `_START` in the kernel, which is never stored."""
    home = trees[f"myocore/{module}.py"]
    values: dict[str, ast.expr] = {}
    for statement in home.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                values[name] = value
    for node in ast.walk(home):
        if isinstance(node, ast.Name) and node.id in values:
            node.id = "_" + node.id

    class Inliner(ast.NodeTransformer):
        def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
            if ast.unparse(node.value) == module and node.attr in values:
                return values[node.attr]
            return self.generic_visit(node)

    for tree in trees.values():
        Inliner().visit(tree)


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def _number_attributes(everything: list[ast.AST]) -> None:
    """`self._name` becomes `self._3`, unless code outside its family of classes may mean it."""
    classes = [node for node in everything if isinstance(node, ast.ClassDef)]
    parents = {each.name: ast.unparse(each.bases[0]) for each in classes if each.bases}
    families: dict[str, dict[str, int]] = {}
    kept = set()
    for node in everything:
        match node:
            case ast.Attribute(owner, name) if ast.unparse(owner) != "self":
                kept.add(name)
            case ast.FunctionDef(name) | ast.Name(name) | ast.Constant(str(name)):
                kept.add(name)
    for each in classes:
        root = each.name
        while root in parents:
            root = parents[root]
        numbers = families.setdefault(root, {})
        for node in ast.walk(each):
            if isinstance(node, ast.Attribute) and _is_private(node.attr) and node.attr not in kept:
                node.attr = f"_{numbers.setdefault(node.attr, len(numbers))}"


def _number_parameters(everything: list[ast.AST]) -> None:
    """Those that have no default, and that nothing passes by keyword."""
    kept = {"self"} | {node.arg for node in everything if isinstance(node, ast.keyword)}
    functions = [node for node in everything if isinstance(node, ast.FunctionDef)]
    for function in functions:
        inside = list(ast.walk(function))
        if any(isinstance(node, ast.FunctionDef | ast.Lambda) for node in inside[1:]):
            continue  # the inner one could have a parameter of the same name
        parameters = function.args.args
        required = parameters[: len(parameters) - len(function.args.defaults)]
        names = {each.arg: f"_{i}" for i, each in enumerate(required) if each.arg not in kept}
        for each in required:
            each.arg = names.get(each.arg, each.arg)
        for statement in function.body:
            for node in ast.walk(statement):
                if isinstance(node, ast.Name):
                    node.id = names.get(node.id, node.id)


def _drop_other_runtimes(tree: ast.Module) -> None:
    """What is there for a type checker or for CPython."""
    body: list[ast.stmt] = []
    for statement in tree.body:
        text = ast.unparse(statement)
        if isinstance(statement, ast.If) and text.startswith(_IF_MICROPYTHON):
            body += statement.body
        elif not text.startswith(("TYPE_CHECKING =", "if TYPE_CHECKING:")):
            body.append(statement)
    tree.body = body


def _drop_unused_imports(tree: ast.Module) -> None:
    """Those that serve only annotations, or the compiler's `const`."""
    hints = [
        getattr(node, key, None) for node in ast.walk(tree) for key in ("annotation", "returns")
    ]
    in_hints = {node for hint in hints if hint for node in ast.walk(hint)}
    used = {
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in in_hints
    } - {"const"}
    for statement in list(tree.body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            statement.names = [
                each for each in statement.names if (each.asname or each.name).split(".")[0] in used
            ]
            if not statement.names:
                tree.body.remove(statement)
