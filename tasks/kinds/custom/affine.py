"""From a user's Pyomo model to a problem whose objective is affine in the swept parameters."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn
from scipy import sparse

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.tasks.kinds.custom.code import describe
from heatsweep.tasks.kinds.custom.domains import with_domains
from heatsweep.tasks.kinds.custom.rows import RESERVED
from heatsweep.tasks.kinds.custom.unsupported import unsupported
from heatsweep.tasks.solver.compiled import Compiled, compile_model
from heatsweep.tasks.surface.problem import ParametricProblem

_MOST_DEFAULT_ENTRIES = 20


class NotAffine(HeatsweepError):
    def __init__(self, cause: str, parameter: str | None = None) -> None:
        super().__init__(cause)
        self.parameter = parameter


@dataclass(frozen=True)
class Affine:
    problem: ParametricProblem
    """Its reading `outputs` has, for each output, a row for the constant part and one for each swept parameter."""
    sign: int
    """The model's objective is this times the problem's cost."""
    outputs: list[str]


def mutable_parameters(model: Any) -> dict[str, Any]:
    """By name, such as `price` or `price[gas]`."""
    mutable = [param for param in model.component_objects(pyo.Param) if param.mutable]
    # A Param lists only the entries that have a value already.
    entries = [param[at] for param in mutable for at in (param.index_set() if param.index_set().isfinite() else param)]
    return {entry.name: entry for entry in entries}


def misplaced(model: Any, swept: dict[str, Any]) -> dict[str, str]:
    """For each swept parameter that limits what is feasible, the first place where it does."""
    places = [(row, "the constraint", [row.expr]) for row in model.component_data_objects(pyo.Constraint, active=True)]
    places += [(x, "a bound of", [x.lower, x.upper]) for x in model.component_data_objects(pyo.Var) if not x.fixed]
    names = {id(parameter): name for name, parameter in swept.items()}
    found = dict[str, str]()
    for component, words, expressions in places if swept else ():
        for parameter in (
            param for item in expressions if item is not None for param in identify_mutable_parameters(item)
        ):
            if id(parameter) in names:
                found.setdefault(names[id(parameter)], f'{words} "{component.name}"')
    return found


def to_affine(model: Any, swept: dict[str, Any], outputs: list[str] | None) -> Affine:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise NotAffine(f"the model needs exactly one active objective, and has {len(objectives)}")
    objective = objectives[0]
    objective.deactivate()
    if not (free := [x for x in model.component_data_objects(pyo.Var) if not x.fixed]):
        raise NotAffine("the model has no variable that is not fixed")
    try:
        if cause := next(unsupported(model), None):
            raise NotAffine(cause)
        compiled = compile_model(model, free)
    except NotAffine:
        raise
    except Exception as error:  # Pyomo raises many kinds
        raise NotAffine(f"the model must be linear, with values for all parameters: {describe(error)}") from None
    _require_numbers(compiled)
    _require_unswept_bounds(compiled.variables, swept)
    program = with_domains(compiled.program, compiled.variables)
    terms = _Terms(compiled.variables, program.columns, swept)
    sign = 1 if objective.is_minimizing() else -1
    costs = sign * terms.of(objective.expr, "the objective").toarray()
    for name, row in zip(swept, costs[1:], strict=True):
        if not row.any():
            raise NotAffine("this has no effect on the objective; use the Param there, not its value()", name)
    whole = program.integer
    lower = np.where(whole, np.ceil(program.lower - 1e-9), program.lower)
    upper = np.where(whole, np.floor(program.upper + 1e-9), program.upper)
    # One more column, held at 1, carries the constants.
    program = replace(program, lower=lower, upper=upper).with_columns(sparse.csr_array((program.rows, 1)))
    program = program.fixing({program.columns - 1: 1.0})
    kept = _outputs(model, terms, outputs)
    readings = sparse.vstack([*kept.values(), sparse.csr_array((1, program.columns))], format="csr")
    return Affine(
        ParametricProblem(program, costs, len(swept), np.zeros(program.columns), {"outputs": readings}), sign, [*kept]
    )


def _require_numbers(compiled: Compiled) -> None:
    program = compiled.program
    sizes = abs(program.matrix) @ np.ones(program.columns)
    for row in np.flatnonzero(~np.isfinite(sizes) | np.isnan(program.row_lower) | np.isnan(program.row_upper)):
        raise NotAffine(f'the constraint "{compiled.constraints[row].name}" has a value that is not a finite number')


def _require_unswept_bounds(variables: list[Any], swept: dict[str, Any]) -> None:
    """Constraints may use variables that `misplaced` does not reach, such as those of a transformed disjunct."""
    names = {id(parameter): name for name, parameter in swept.items()}
    for x in variables if swept else ():
        for bound in (bound for bound in (x.lower, x.upper) if bound is not None):
            for parameter in identify_mutable_parameters(bound):
                if id(parameter) in names:
                    raise NotAffine(f'this enters a bound of "{x.name}"', names[id(parameter)])


class _Terms:
    """Takes an expression apart into (1, θ) @ matrix @ (x, 1), by letting a variable stand in for each θ."""

    def __init__(self, variables: list[Any], columns: int, swept: dict[str, Any]) -> None:
        self._constant = columns
        self._holder = pyo.ConcreteModel()
        self._holder.theta = pyo.Var(range(len(swept)))
        stand_ins = list(self._holder.theta.values())
        self._swap = dict(zip(map(id, swept.values()), stand_ins, strict=True))
        self._names = dict(zip(map(id, stand_ins), swept, strict=True))
        self._row = {id(theta): 1 + number for number, theta in enumerate(stand_ins)}
        self._column = {id(x): number for number, x in enumerate(variables)}

    def of(self, expression: Any, what: str) -> sparse.csr_array:
        try:
            form = generate_standard_repn(replace_expressions(expression, self._swap), quadratic=True)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise NotAffine(f"{what} cannot be evaluated: {describe(error)}") from None
        if form.nonlinear_expr is not None:
            raise self._non_linear(list(identify_variables(form.nonlinear_expr)), what)
        products = [(), *((x,) for x in form.linear_vars), *form.quadratic_vars]
        rows = []
        columns = []
        for factors in products:
            thetas = [x for x in factors if id(x) in self._row]
            others = [x for x in factors if id(x) not in self._row]
            if len(thetas) > 1 or len(others) > 1:
                raise self._non_linear(list(factors), what)
            if others and id(others[0]) not in self._column:
                raise NotAffine(f'{what} uses "{others[0].name}", which is in no active part of the model')
            rows.append(self._row[id(thetas[0])] if thetas else 0)
            columns.append(self._column[id(others[0])] if others else self._constant)
        values = np.array([form.constant, *form.linear_coefs, *form.quadratic_coefs], float)
        if not np.isfinite(values).all():
            raise NotAffine(f"{what} has a coefficient that is not a finite number")
        return sparse.csr_array((values, (rows, columns)), shape=(1 + len(self._row), 1 + self._constant))

    def _non_linear(self, factors: list[Any], what: str) -> NotAffine:
        if names := list(dict.fromkeys(self._names[id(x)] for x in factors if id(x) in self._names)):
            together = f", together with {', '.join(names[1:])}" if names[1:] else ""
            return NotAffine(f"this enters {what} non-linearly{together}", names[0])
        return NotAffine(f'{what} is not linear in "{factors[0].name}"; run such a model as a "function"')


def _outputs(model: Any, terms: _Terms, wanted: list[str] | None) -> dict[str, sparse.csr_array]:
    components = {component.name: component for component in model.component_objects((pyo.Var, pyo.Expression))}
    chosen = (
        []
        if wanted is not None
        else [component for component in components.values() if len(component) <= _MOST_DEFAULT_ENTRIES]
    )
    for name in wanted or ():
        if (found := model.find_component(name)) is None or found.ctype not in (pyo.Var, pyo.Expression):
            raise NotAffine(
                f'"outputs" names "{name}", which is no variable or expression; {suggest(name, components)}'
            )
        chosen.append(found)
    kept: dict[str, sparse.csr_array] = {}
    for item in (
        item for component in chosen for item in (component.values() if component.is_indexed() else [component])
    ):
        column = re.sub(r"\W+", "_", item.name.replace("[-", "[minus_")).strip("_")
        while column.lower() in (*RESERVED, "objective", "gap", *map(str.lower, kept)):
            column += "_"
        try:
            kept[column] = terms.of(item, f'the output "{item.name}"')
        except NotAffine:
            if wanted is not None:
                raise
    return kept
