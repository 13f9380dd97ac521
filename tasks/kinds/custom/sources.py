"""Finds the code that a study names, the modules that it imports, and its data files."""

import ast
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from heatsweep.storage.errors import Fault, HeatsweepError, InputError
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.custom.code import Code, package_digest
from heatsweep.tasks.kinds.custom.libraries import SearchPath, find_libraries, top_level
from heatsweep.tasks.kinds.custom.loading import Loads
from heatsweep.tasks.kinds.custom.statements import imported_names
from heatsweep.tasks.kinds.custom.study import CustomStudy


def read_code(inputs: Inputs, study: CustomStudy) -> Code:
    key = "function" if study.function else "model"
    target, _, name = str(study.function or study.model).replace("\\", "/").rpartition(":")
    files, arguments = _data(inputs, study)
    is_file = target.endswith(".py")
    folder, file = posixpath.split(target) if is_file else ("", "")
    module = file.removesuffix(".py") or target
    found = {file: inputs.content((key,), target)} if is_file else _module_files(inputs, key, folder, module)
    waiting = list(found)
    names = {module}
    for path in waiting:
        for imported in _imports(found[path], path, posixpath.join(folder, path)):
            names.add(imported)
            new = _module_files(inputs, key, folder, imported)
            waiting += sorted(new.keys() - found.keys())
            found |= new
    for path, source in files.items():  # a module among the data is there to be imported by a computed name
        with suppress(InputError):
            names.update(_imports(source, path, path) if path.endswith(".py") else ())
    place = _below_study(folder) or ""
    files |= {posixpath.join(place, path): source for path, source in found.items()}
    code = _with_libraries(inputs, Code(module, name, place, files, arguments), names, SearchPath.current())
    package = top_level(module)
    if not found and package not in code.libraries.packages:
        if not (installed := inputs.files.remember(("package", package), lambda: package_digest(package))):
            cause = f'there is no module "{module}", neither beside the study nor installed'
            raise InputError(inputs.document.fault((key,), cause))
        code = replace(code, installed=installed)
    if study.function and (loads := inputs.files.remember(("loads", code.key), partial(_trial_import, code))):
        return _with_libraries(inputs, code, names | loads.modules, loads.path)
    return code


def _with_libraries(inputs: Inputs, code: Code, names: set[str], path: SearchPath) -> Code:
    wanted = frozenset(names), path, frozenset(code.beside)
    return replace(code, libraries=inputs.files.remember(("libraries", wanted), partial(find_libraries, *wanted)))


def _trial_import(code: Code) -> Loads | None:
    """Importing shows what reading cannot: folders that the code puts on `sys.path`, and names that it computes.

    Code that cannot be imported is reported when its arguments are checked.
    """
    with suppress(HeatsweepError):
        with code.loaded() as loaded:
            pass
        return loaded.loads
    return None


def _data(inputs: Inputs, study: CustomStudy) -> tuple[dict[str, bytes], dict[str, str]]:
    files = {}
    arguments = {}
    for position, (name, file) in enumerate(study.files.items()):
        is_listed = name == f"./{file}"
        path = "files", position if is_listed else name
        is_query = file in inputs.files.queries
        file_name = "rows.parquet" if is_query else re.split(r"[/\\:]", file.partition("?")[0])[-1]
        if is_listed and not _below_study(file):
            inputs.fault(path, f'"{file}" lies outside the study\'s folder; pass it by name, as in {{data: {file}}}')
        elif not (is_listed or name.isidentifier()) or name in study.parameters:
            inputs.fault(path, "this must be the name of an argument, and not that of a parameter too")
        else:
            if not is_listed:
                arguments[name] = f"_files/{name}/{file_name}"
            with inputs.faults.collecting():
                files[arguments.get(name) or str(_below_study(file))] = inputs.content(path, file)
    return files, arguments


def _below_study(path: str) -> str | None:
    plain = posixpath.normpath(path.replace("\\", "/"))
    return None if ":" in plain or plain.split("/")[0] in ("", ".", "..", "~") else plain


def _module_files(inputs: Inputs, key: str, folder: str, module: str) -> dict[str, bytes]:
    """What importing the module would read from the folder, with the packages around it."""

    def look() -> dict[str, bytes]:
        parts = module.split(".")
        found = {}
        for stem in ("/".join(parts[: depth + 1]) for depth in range(len(parts))):
            for path in (f"{stem}/__init__.py", f"{stem}.py"):
                with suppress(InputError):
                    found[path] = inputs.content((key,), posixpath.join(folder, path))
                    break
        return found

    return dict(inputs.files.remember(("module", folder, module), look))


def _imports(source: bytes, path: str, name: str) -> Iterator[str]:
    try:
        tree = ast.parse(source, name)
    except (SyntaxError, ValueError) as error:
        cause = f"not valid Python: {getattr(error, 'msg', error)}"
        raise InputError(Fault(cause, name, getattr(error, "lineno", None))) from None
    return filter(None, imported_names(tree, path.split("/")[:-1]))
