"""Leaves out of a module what only a type checker or CPython needs. A board would keep all of it.

Every other statement stays as it is written, and on its own line, so tracebacks match the source.
"""

import ast

_STAND_INS = "myocore.cpython"


def for_board(source: str) -> str:
    """`source` without its scaffolding, and without the imports that nothing else then uses."""
    lines, body = source.split("\n"), ast.parse(source).body
    kept = [statement for statement in body if not _scaffolding(statement)]
    used = {name for statement in kept for name in _evaluated(statement)}
    for statement in body:
        if statement not in kept:
            _replace(lines, statement, "")
        elif isinstance(statement, ast.ClassDef):
            # The first statement stays, so that the body is never left empty.
            for method in filter(is_abstract, statement.body[1:]):
                _replace(lines, method, "")
        elif isinstance(statement, ast.Import | ast.ImportFrom):
            # `import x as x` is how a module passes a name on.
            statement.names = [
                each for each in statement.names if each.asname or each.name.split(".")[0] in used
            ]
            _replace(lines, statement, ast.unparse(statement) if statement.names else "")
    return "\n".join(lines)


def is_empty(source: str) -> bool:
    """Whether there is nothing but a docstring."""
    tree = ast.parse(source)
    return len(tree.body) == (ast.get_docstring(tree) is not None)


def is_abstract(statement: ast.stmt) -> bool:
    """Whether it is a method that only says what a subclass has to provide."""
    match statement:
        case ast.FunctionDef(decorator_list=[], body=body):
            runs = body[ast.get_docstring(statement) is not None :]
            return [*map(ast.unparse, runs)] == ["raise NotImplementedError"]
    return False


def _scaffolding(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name("TYPE_CHECKING")]):
            return True
        case ast.If(test=ast.Name("TYPE_CHECKING"), orelse=[]):
            return True
        case ast.If(body=[ast.Import()], orelse=[ast.ImportFrom(module=module)]):
            return module == _STAND_INS
    return False


def _evaluated(node: ast.AST) -> set[str]:
    """The names that MicroPython looks up. Its compiler takes care of the others."""
    match node:
        case ast.Name(name):
            return {name}
        case ast.Attribute(ast.Name("micropython"), "viper"):
            return set()
        case ast.Assign(targets=[ast.Name()], value=ast.Call(ast.Name("const"))):
            return set()
    ignored = getattr(node, "annotation", None), getattr(node, "returns", None)
    children = (child for child in ast.iter_child_nodes(node) if child not in ignored)
    return {name for child in children for name in _evaluated(child)}


def _replace(lines: list[str], statement: ast.stmt, text: str) -> None:
    first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
    lines[first:last] = [text] + [""] * (last - first - 1)
