"""Study kinds: what one offers, and how they are found. Each folder here is one."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from heatsweep.storage.errors import HeatsweepError, suggest

if TYPE_CHECKING:
    import pyarrow as pa

    from heatsweep.storage.sql import Function
    from heatsweep.storage.stored_run import StoredRun
    from heatsweep.tasks.inputs import Inputs
    from heatsweep.tasks.plan import Plan
    from heatsweep.tasks.schema import Study
    from heatsweep.tasks.sweep.points import Points

ENTRY_POINT = "heatsweep.kinds"


@dataclass(frozen=True)
class Example:
    description: str
    write: Callable[[Path], None]
    """Writes study.yaml and its inputs into an empty folder."""

    @classmethod
    def lazy(cls, description: str, package: str, writer: str, **options: Any) -> "Example":
        """`writer` is "module.function" in the package's `examples`. It is imported only to write the example."""
        module, _, name = f"{package}.examples.{writer}".rpartition(".")
        return cls(description, lambda folder: getattr(importlib.import_module(module), name)(folder, **options))


@dataclass(frozen=True)
class Section:
    """A part of the summary that is printed after a run and heads its report."""

    title: str
    table: "pa.Table | None" = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Figure:
    title: str
    plot: Any
    """A plotly figure whose axes carry units."""
    caption: str = ""


Responder = Callable[..., dict[str, Any]]
"""(values by name, *, regulation, building) → columns by name, each an array with one entry for each point asked."""


class Kind:
    """A subclass needs `plan` or `plan_together`; the rest is optional.

    Its module is imported to list examples and to open runs, so import what is heavy inside the methods.
    """

    examples: ClassVar[Mapping[str, Example]] = {}
    runs_code: ClassVar[bool] = False
    """Whether its study files name code to run; a server refuses those."""
    shows_point: ClassVar[bool] = True
    """Whether tables have the column `point` even without a sweep."""
    next_query: ClassVar[str] = ""
    """SQL to suggest after a run."""
    headline: ClassVar[tuple[str, tuple[str, ...]] | None] = None
    """The small table that `diff` compares, and the columns that identify its rows besides `point`."""

    def schema(self) -> "type[Study]":
        """The keys of its study files."""
        from heatsweep.tasks.schema import Study

        return Study

    def plan(self, inputs: "Inputs") -> "Plan":
        """The plan for one point of a sweep. Raises one `InputError` with every fault in the inputs."""
        from heatsweep.tasks.sweep.points import Points

        if plan := self.plan_together(inputs, Points([])):
            return plan
        raise NotImplementedError

    def plan_together(self, inputs: "Inputs", points: "Points") -> "Plan | None":
        """A plan for all points at once, for a kind that puts many in one task; its `tables` hold `point` already."""
        return None

    def summary(self, run: "StoredRun") -> list[Section]:
        return []

    def warnings(self, run: "StoredRun") -> list[str]:
        """What a user must hear of even if no summary is printed, such as points that are infeasible."""
        return []

    def figures(self, run: "StoredRun") -> list[Figure]:
        return []

    def functions(self, run: "StoredRun") -> "Mapping[str, Function]":
        """What its views call, by names that start with `derive_`."""
        return {}

    def responder(self, run: "StoredRun", point: int) -> Responder:
        raise HeatsweepError(f"a {run.manifest.kind} run has no response surface; use `query`")

    def questions(self) -> Mapping[str, Callable[..., Any]]:
        """What else the server may ask of a run, by name. Each gets the point's `responder` and the request's keys."""
        return {}

    def export_model(self, inputs: "Inputs", path: Path, values: Mapping[str, Any], **choice: Any) -> None:
        raise HeatsweepError("only a pricing study has a model to export")


class FolderKind(Kind):
    """A kind whose folder has `summary` and `warnings` in a `summary.py`, and `figures` in a `figures.py`."""

    def summary(self, run: "StoredRun") -> list[Section]:
        return self._beside("summary").summary(run)

    def warnings(self, run: "StoredRun") -> list[str]:
        return self._beside("summary").warnings(run)

    def figures(self, run: "StoredRun") -> list[Figure]:
        return self._beside("figures").figures(run)

    def _beside(self, module: str) -> Any:
        owner = next(ancestor for ancestor in type(self).__mro__ if FolderKind in ancestor.__bases__)
        return importlib.import_module(f"..{module}", owner.__module__)


@cache
def _sources() -> dict[str, Callable[[], Kind]]:
    folders = importlib.import_module(__package__).__path__
    built_in = [
        module.name
        for module in pkgutil.iter_modules(folders)
        if any(Path(folder, module.name, "kind.py").exists() for folder in folders)
    ]
    sources = {entry.name: entry.load for entry in entry_points(group=ENTRY_POINT)}
    return sources | {name: _loader(name) for name in built_in}


def _loader(name: str) -> Callable[[], Kind]:
    return lambda: importlib.import_module(f"{__package__}.{name}.kind").KIND


def kind_names() -> list[str]:
    return sorted(_sources())


def find_kind(name: str) -> Kind:
    if name not in _sources():
        raise HeatsweepError(f'there is no study kind "{name}"; {suggest(name, kind_names())}')
    kind = _sources()[name]()
    return kind() if isinstance(kind, type) else kind


def all_examples() -> dict[str, Example]:
    return {name: example for kind in kind_names() for name, example in find_kind(kind).examples.items()}
