"""Large district-energy parameter sweeps, on a laptop or a cluster, with results in SQL.

run = heatsweep.run("study.yaml")
run.query("SELECT regulation, max(profit_eur) FROM provider GROUP BY 1")
run.psi({"electricity": 0.30, "lth": 0.10}, regulation=1)
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heatsweep.service.runs.run import IncompleteRunWarning, Run, check, open_run, run
    from heatsweep.service.studies.examples import example
    from heatsweep.storage.errors import HeatsweepError, InputError
    from heatsweep.tasks.kinds.network.routing import route

__all__ = [
    "HeatsweepError",
    "IncompleteRunWarning",
    "InputError",
    "Run",
    "check",
    "example",
    "open_run",
    "route",
    "run",
]

_MODULES = {
    "service.runs.run": ("IncompleteRunWarning", "Run", "check", "open_run", "run"),
    "service.studies.examples": ("example",),
    "storage.errors": ("HeatsweepError", "InputError"),
    "tasks.kinds.network.routing": ("route",),
}


def __getattr__(name: str) -> Any:
    """Each name is imported when it is first used, so that `import heatsweep` costs nothing."""
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("heatsweep")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"heatsweep.{module}"), name)
    raise AttributeError(f"module 'heatsweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
