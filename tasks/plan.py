"""What a study becomes: tasks in stages, and the SQL that turns their tables into the run's tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.storage.results import FAMILY


class Earlier(Protocol):
    """The results of other tasks."""

    def read(self, key: str, table: str, columns: Sequence[str] | None = None) -> pa.Table: ...


@dataclass(frozen=True)
class Result:
    tables: dict[str, pa.Table]
    """Write every table, also an empty one, so that its columns are known."""
    solves: int = 0
    failed_points: int = 0
    """How many of its points hold an error in place of an answer. `--retry-failed` computes such a task again."""
    untracked: tuple[str, ...] = ()
    """Code that the task ran, and that its key does not cover. Such a result is never reused."""


SEED = "seed"
"""The key under which a seeded task reads a stored relative. Without one, `read` raises `KeyError`."""


@dataclass(frozen=True)
class Task:
    """A pure function of its inputs, worth seconds to minutes."""

    stage: str
    label: str
    """What messages call it."""
    key: str
    """The fingerprint of everything that the result depends on, the keys that it needs included."""
    work: Callable[[Earlier], Result]
    """A module's function, or a `functools.partial` of one. Raise `InputError` for a fault in the user's inputs."""
    needs: tuple[str, ...] = ()
    effort: float = 1.0
    """Roughly its CPU seconds. The longest start first, and the time left is estimated from it."""
    seeded: bool = False
    """Whether it can start from a relative's result: see `family_key`."""


def family_key(shared: Any, distinct: Any) -> str:
    """A key that is a relative of all others with the same `shared`."""
    return fingerprint(shared)[:FAMILY] + fingerprint(shared, distinct)[FAMILY:]


@dataclass(frozen=True)
class Plan:
    tasks: list[Task]
    """Each after those that it needs."""
    views: dict[str, str]
    """The run's tables, as SQL. Each has a column `point`, and may read

    - `stored.<name>`: that table of all tasks, with the column `task`;
    - `plan.<name>`: one of `tables` for all points, with the column `point`;
    - `plan.tasks`: `point` and `task`;
    - `every.<name>`: another view.
    """
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """Names and other small things that are kept out of the tasks, so that they are not part of any key."""
    facts: dict[str, Any] = field(default_factory=dict)
    """JSON for the kind's own use when the run is read."""
    counts: dict[str, int] = field(default_factory=dict)
    """The size of the study, such as {"buildings": 51}. `points` is the number of answers."""


def per_point(*tables: str) -> dict[str, str]:
    """Views that show stored tables as they are, for each point that uses the task."""
    return {
        table: f"SELECT point, t.* EXCLUDE (task) FROM stored.{table} t JOIN plan.tasks USING (task)"
        for table in tables
    }
