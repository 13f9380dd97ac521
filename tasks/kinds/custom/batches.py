"""The tasks of a study that names a function."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.custom.calling import call_batch
from heatsweep.tasks.kinds.custom.reading import VERSION, CustomCase
from heatsweep.tasks.plan import Task
from heatsweep.tasks.sweep.merging import MAX_SEPARATE_POINTS

_DEFAULT_TASKS = 256


def batches(case: CustomCase, total: int) -> Iterator[tuple[Task, np.ndarray]]:
    """Each task with its points. `total` is the number of points in the whole sweep."""
    inputs = case.inputs
    study = case.study
    # A power of two, so that a sweep which grows at its end mostly keeps its batches.
    size = study.batch or 2 ** math.ceil(math.log2(max(math.sqrt(total) / 2, total / _DEFAULT_TASKS, 1)))
    if total / size > MAX_SEPARATE_POINTS:
        least = math.ceil(total / MAX_SEPARATE_POINTS)
        inputs.fault(("batch",), f"there may be {MAX_SEPARATE_POINTS:,} tasks at most, so this must be {least} or more")
    names = (*study.parameters, *case.code.arguments)
    if (signature := inputs.files.remember(("signature", case.code.key), partial(_signature, case))) is not None:
        check_arguments(case, signature, names)
    inputs.faults.raise_any()
    if signature and not _takes_any(signature):
        case = _sorted(case)
    order = [*case.code.arguments], [*case.swept]
    shared = fingerprint("function", VERSION, case.code.key, _as_seen(case.fixed), order, study.vectorised)
    for start in range(0, len(case.points), size):
        points = case.points[start : start + size]
        swept = {name: values[start : start + size] for name, values in case.swept.items()}
        key = fingerprint(shared, len(points), {name: _identity(values) for name, values in swept.items()})
        work = partial(call_batch, case.code, case.fixed, swept, len(points), study.vectorised)
        label = f"points {points[0]} to {points[-1]}" if len(points) > 1 else f"point {points[0]}"
        yield Task("function", label, key, work, effort=len(points) / size), points


def _signature(case: CustomCase) -> inspect.Signature | None:
    with case.loaded() as loaded:
        function = loaded.target
        if not callable(function):
            raise HeatsweepError(f'"{case.code.name}" is not a function; a Pyomo model goes under "model"')
        try:
            return inspect.signature(function)
        except ValueError:  # compiled functions may not tell
            return None


def check_arguments(case: CustomCase, signature: inspect.Signature, names: tuple[str, ...]) -> None:
    """Note the names that the function does not take, and its arguments that are not among them."""
    named = [item for item in signature.parameters.values() if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)]
    known = [item.name for item in named if item.kind != item.POSITIONAL_ONLY]
    for name in names:
        if name not in known and not _takes_any(signature):
            section = "files" if name in case.code.arguments else "parameters"
            case.inputs.fault((section, name), f"{case.code.name} takes no such argument; {suggest(name, known)}")
    if missing := [item.name for item in named if item.default is item.empty and item.name not in names]:
        case.inputs.fault(("parameters",), f"{case.code.name} needs a value for {', '.join(missing)}")


def _takes_any(signature: inspect.Signature) -> bool:
    return any(item.kind == item.VAR_KEYWORD for item in signature.parameters.values())


def _sorted(case: CustomCase) -> CustomCase:
    """For a function that names its arguments, so that the order in which the study lists them changes no key."""

    def by_name(values: dict[str, Any]) -> dict[str, Any]:
        return {name: values[name] for name in sorted(values)}

    code = replace(case.code, arguments=by_name(case.code.arguments))
    return replace(case, code=code, fixed=by_name(case.fixed), swept=by_name(case.swept))


def _as_seen(value: Any) -> Any:
    """With what a function can see and a fingerprint leaves out: the order of a mapping."""
    if isinstance(value, dict):
        return {"items": [(name, _as_seen(item)) for name, item in value.items()]}
    return [_as_seen(item) for item in value] if isinstance(value, list | tuple) else value


def _identity(values: np.ndarray) -> Any:
    if values.dtype != object:
        return values.dtype.kind, values.tobytes()
    keys = {number: fingerprint(_as_seen(value)) for number, value in {id(value): value for value in values}.items()}
    return "".join([keys[id(value)] for value in values])
