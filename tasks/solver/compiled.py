"""From a Pyomo model to arrays, once; every solve after that goes straight to HiGHS."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from heatsweep.tasks.solver.program import Floats, Ints, Program


@dataclass(frozen=True)
class Compiled:
    """A program, and where the Pyomo model's variables and constraints went in it."""

    program: Program
    variables: list[Any]
    constraints: list[Any]
    _column: dict[int, int]
    _row: dict[int, int]

    def columns(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._column[id(variable)] for variable in variables], np.intp)

    def rows(self, constraints: Iterable[Any]) -> Ints:
        return np.array([self._row[id(constraint)] for constraint in constraints], np.intp)


def compile_model(model: Any, variables: Iterable[Any] | None = None) -> Compiled:
    """Compile the constraints of a model that has no active objective.

    Each of `variables` (by default, all of the model's) gets a column even if no constraint uses it. A column is
    continuous or whole between its bounds: any other domain is the caller's to add.
    """
    kept = list(model.component_data_objects(pyo.Var) if variables is None else variables)
    model.add_component("_keeps_every_column", pyo.Objective(expr=pyo.quicksum(kept)))
    try:
        form = LinearStandardFormCompiler().write(model, mixed_form=True)
    finally:
        model.del_component("_keeps_every_column")
    sense = np.array([row.bound_type for row in form.rows], int)
    right: Floats = np.array(form.rhs, float)
    bounds = np.array([column.bounds for column in form.columns], float).reshape(-1, 2)
    matrix = form.A.tocsr().astype(float)
    matrix.eliminate_zeros()
    program = Program(
        matrix=matrix,
        row_lower=np.where(sense <= 0, right, -np.inf),
        row_upper=np.where(sense >= 0, right, np.inf),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([column.is_integer() for column in form.columns], bool),
    )
    constraints = [row.constraint for row in form.rows]
    return Compiled(program, form.columns, constraints, _positions(form.columns), _positions(constraints))


def _positions(items: list[Any]) -> dict[int, int]:
    return {id(item): position for position, item in enumerate(items)}
