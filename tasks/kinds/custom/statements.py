"""Which modules a piece of source code names."""

import ast
from collections.abc import Iterator


def imported_names(tree: ast.AST, package: list[str] | None) -> Iterator[str]:
    """Every name that might be a module, from import statements and calls of `import_module` or `__import__`.

    Relative names start from `package`, the parts of the dotted name of the package that the source lies in.
    Without it, they are empty.
    """
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (_absolute(package, node.level, node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and (name := _imported_by(node)):
            plain = name.lstrip(".")
            yield _absolute(package, len(name) - len(plain), plain)


def _absolute(package: list[str] | None, level: int, *names: str | None) -> str:
    if level and package is None:
        return ""
    base = package[: max(0, len(package) - level + 1)] if level and package else []
    return ".".join(filter(None, [*base, *names]))


def _imported_by(call: ast.Call) -> str:
    """As much of the name as is written out: of f"plants.{name}", that is plants."""
    function = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if function not in ("import_module", "__import__") or not call.args:
        return ""
    match call.args[0]:
        case ast.Constant(value=str(name)):
            return name if name.replace(".", "").isidentifier() else ""
        case ast.JoinedStr(values=[ast.Constant(value=str(start)), *_]):
            return start.rpartition(".")[0] if start.replace(".", "").isidentifier() else ""
    return ""
