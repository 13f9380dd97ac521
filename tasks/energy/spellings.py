"""Finds a value that a study may give under a shared key, or under the older key of its kind."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from heatsweep.storage.document import dotted
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs


@dataclass(frozen=True)
class Stated:
    """A value, and the key that it stands at."""

    path: Path
    value: Any


def stated(study: BaseModel, path: Path) -> Stated | None:
    """None where the study leaves the key to its default."""
    value: Any = study
    for step in map(str, path):
        if isinstance(value, BaseModel):
            value = getattr(value, step) if step in value.model_fields_set else None
        else:
            value = value.get(step) if isinstance(value, dict) else None
    return None if value is None else Stated(path, value)


def either_spelling(inputs: Inputs, study: BaseModel, shared: Path, old: Path) -> Stated | None:
    """Both at once are a fault, unless `--set` or a sweep lays one over a file that has the other."""
    as_shared = stated(study, shared)
    as_old = stated(study, old)
    if as_shared is None or as_old is None:
        return as_shared or as_old
    if _is_changed(inputs, shared) == _is_changed(inputs, old):
        inputs.fault(old, f"this is the old spelling of {dotted(shared)}, which is given too; keep only that one")
        return as_shared
    winner, loser = (as_old, as_shared) if _is_changed(inputs, old) else (as_shared, as_old)
    inputs.note(f"{dotted(winner.path)} takes the place of the file's {dotted(loser.path)}")
    return winner


def _is_changed(inputs: Inputs, path: Path) -> bool:
    return any(path[: len(changed)] == changed for changed in inputs.document.changed)
