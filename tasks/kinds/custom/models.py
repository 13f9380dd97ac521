"""The tasks of a study that names a Pyomo model: one certified surface for each model that is built."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.tasks.kinds.custom.affine import Affine, NotAffine, misplaced, mutable_parameters, to_affine
from heatsweep.tasks.kinds.custom.answers import answer_columns, to_table
from heatsweep.tasks.kinds.custom.batches import check_arguments
from heatsweep.tasks.kinds.custom.code import describe
from heatsweep.tasks.kinds.custom.reading import VERSION, CustomCase
from heatsweep.tasks.plan import SEED, Earlier, Result, Task, family_key
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.solving import solve
from heatsweep.tasks.surface.tables import from_tables, to_tables

MAX_DIMENSIONS = 5
"""With more swept parameters, the envelope's convex hull costs more than the solves that it saves."""

_REMEDY = "to solve each value by itself, make it an argument of the function that builds the model"


def surfaces(whole: CustomCase) -> Iterator[tuple[Task, np.ndarray, dict[str, Any]]]:
    """Each task with its points, and what `psi` needs to know of it."""
    with whole.loaded() as loaded:
        source = loaded.target
        paths = loaded.paths
        arguments = _arguments(whole, source)
        apart = [name for name in whole.swept if name in arguments]
        if len(whole.swept) - len(apart) > MAX_DIMENSIONS:
            whole.inputs.note(f"more than {MAX_DIMENSIONS} parameters are swept, so each point is solved by itself")
            apart = list(whole.swept)
        for case in whole.split(apart):
            model = _build(case, source, {name: case.fixed[name] for name in arguments} | paths)
            yield _task(case, _compile(case, model, arguments))


def _arguments(case: CustomCase, source: Any) -> list[str]:
    """The parameters that go to the function which builds the model."""
    if isinstance(source, pyo.Block) or not callable(source):
        return []
    signature = inspect.signature(source)
    names = [name for name in case.study.parameters if name in signature.parameters]
    check_arguments(case, signature, (*names, *case.code.arguments))
    case.inputs.faults.raise_any()
    return names


def _build(case: CustomCase, source: Any, arguments: dict[str, Any]) -> Any:
    try:
        is_builder = callable(source) and not isinstance(source, pyo.Block)
        model = source(**deepcopy(arguments)) if is_builder else source
    except (Exception, SystemExit) as error:
        raise HeatsweepError(f"the model cannot be built: {describe(error)}") from None
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise HeatsweepError(f'"{case.code.name}" must be or return a Pyomo ConcreteModel, not {type(model).__name__}')
    return model if is_builder else model.clone()


def _compile(case: CustomCase, model: Any, arguments: list[str]) -> Affine:
    inputs = case.inputs
    mutable = mutable_parameters(model)
    given = {name: [value] for name, value in case.fixed.items() if name not in arguments}
    given |= {name: values.tolist() for name, values in case.swept.items()}
    for name, values in given.items():
        if name not in mutable:
            cause = f"the model has no Param(mutable=True) of this name; {suggest(name, [*mutable, *arguments])}"
            inputs.fault(("parameters", name), cause)
        elif not all(isinstance(value, int | float) for value in values):
            inputs.fault(("parameters", name), "a Param of the model needs a number")
        else:
            try:
                for value in (min(values), max(values)):
                    mutable[name].set_value(value)
            except ValueError:
                inputs.fault(("parameters", name), f"{value:g} lies outside the domain of this Param")
    swept = {name: mutable[name] for name in case.swept if name in mutable}
    for name, place in misplaced(model, swept).items():
        inputs.fault(("parameters", name), f"this enters {place}, but may enter only the objective; {_REMEDY}")
    inputs.faults.raise_any()
    try:
        affine = to_affine(model, swept, case.study.outputs)
    except NotAffine as error:
        if error.parameter is None:
            raise
        inputs.fault(("parameters", error.parameter), f"{error}; {_REMEDY}")
    inputs.faults.raise_any()
    return affine


def _task(case: CustomCase, affine: Affine) -> tuple[Task, np.ndarray, dict[str, Any]]:
    """The key is that of the compiled arrays, so an edit that leaves the model as it is keeps the results."""
    points = np.array(list(case.swept.values()), float).reshape(len(case.swept), len(case.points)).T
    key = family_key(("model", VERSION, affine.problem), (affine.sign, affine.outputs, points, case.study.tolerance))
    facts = {
        "swept": {name: [float(values.min()), float(values.max())] for name, values in case.swept.items()},
        "fixed": {name: value for name, value in case.fixed.items() if isinstance(value, int | float)},
        "units": case.study.units,
        "sign": affine.sign,
        "outputs": affine.outputs,
    }
    work = partial(solve_surface, affine, points, case.study.tolerance)
    return Task("model", f"the model of point {case.points[0]}", key, work, seeded=True), case.points, facts


def solve_surface(affine: Affine, points: Floats, tolerance: float, earlier: Earlier) -> Result:
    seed = None
    with suppress(KeyError, HeatsweepError):
        seed = from_tables(partial(earlier.read, SEED), ["outputs"])
    solution = solve(affine.problem, points, tolerance, seed)
    columns = answer_columns(solution.answers, solution.surface, points, affine.sign, affine.outputs)
    results = to_table({"point": np.arange(len(points))} | columns)
    return Result({"results": results, **to_tables(solution.surface)}, solution.solves)
