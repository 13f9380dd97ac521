"""Tells errors of the machine that a function runs on from errors of the point that it was given."""

import subprocess
import traceback
from concurrent.futures import BrokenExecutor

_CLASSES = ImportError, OSError, MemoryError, SystemError, BrokenExecutor, subprocess.TimeoutExpired

_NAMES = {"ApplicationError", "DeferredImportError", "GurobiError", "OperationalError"}
"""Of packages that need not be installed: a solver, its licence or a database is missing."""

_NO_SOLVER = "Attempting to use an unavailable solver"
"""Pyomo says this in a plain RuntimeError."""


def is_of_environment(error: BaseException) -> bool:
    """Also if the error was raised in place of such a one."""
    chain = [error]
    for link in chain:
        if isinstance(link, _CLASSES) or type(link).__name__ in _NAMES:
            return True
        if isinstance(link, RuntimeError) and _NO_SOLVER in str(link):
            return True
        if isinstance(link, subprocess.CalledProcessError) and link.returncode in (-9, -15, 126, 127):
            return True  # killed, or not found by the shell
        chain += [cause for cause in _causes(link) if cause not in chain]
    return False


def _causes(error: BaseException) -> list[BaseException]:
    if isinstance(error, BaseExceptionGroup):
        return list(error.exceptions)
    if error.__cause__:
        return [error.__cause__]
    handled = error.__context__
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    # An error further down, in a function that the handler falls back on, is one of its own.
    if handled and handled.__traceback__ and frames[-1:] == [handled.__traceback__.tb_frame]:
        return [handled]
    return []
