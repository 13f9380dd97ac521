"""The questions that a kind offers about its runs, beyond `psi` and SQL."""

from typing import Any

from heatsweep.service.http.open_runs import OpenRun
from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.kinds import find_kind, kind_names


def ask(run: OpenRun, name: str, point: int, **arguments: Any) -> Any:
    if name not in (questions := run.kind.questions()):
        others = " or ".join(kind for kind in kind_names() if name in find_kind(kind).questions())
        raise HeatsweepError(f"only a {others} run answers this, and this is a {run.state.kind} run")
    return questions[name](run.responder(point), **arguments)
