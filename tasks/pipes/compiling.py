"""Compilation with numba, kept on disk between processes."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from heatsweep.storage.errors import require

numba = require("numba", "geo")

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}


def compiled(function: Function) -> Function:
    """Compile on the first call. Where no folder can be written, each process compiles for itself."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def inlined(function: Function) -> Function:
    """A small part of `compiled` functions that they call in their innermost loops."""
    return numba.njit(inline="always", **_OPTIONS)(function)


@cache
def _cache_folder(package: Path) -> Path | None:
    """numba notices a change only in a function's own file, so the folder is named after all that it may call."""
    sources = [path.read_bytes() for folder in (Path(__file__).parent, package) for path in sorted(folder.glob("*.py"))]
    digest = hashlib.sha256(b"".join(text for text in sources if b"@compiled" in text or b"@inlined" in text))
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "heatsweep")
    for base in (numba.config.CACHE_DIR, package / "__pycache__", users):
        if base:
            folder = Path(base, f"numba-{digest.hexdigest()[:16]}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None
