"""What a Pyomo model can hold and a mixed-integer linear program cannot. Leaving it out would relax the model."""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

_REMEDIES = {
    "SOSConstraint": "state it with binary variables; for a Piecewise, choose a pw_repn such as INC",
    "Disjunction": 'apply TransformationFactory("gdp.bigm") or "gdp.hull" first',
    "LogicalConstraint": 'apply TransformationFactory("core.logical_to_linear") first',
    "Complementarity": "state it with binary variables",
    "Arc": 'apply TransformationFactory("network.expand_arcs") first',
}


def unsupported(model: Any) -> Iterator[str]:
    """A cause for each such part. Pyomo's compiler refuses other active components that it does not know."""
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        name = component.name
        if kind in _REMEDIES and any(item.active for item in component.values()):
            yield f'the model must be linear, but has the {kind} "{name}"; {_REMEDIES[kind]}'
        elif kind in ("DerivativeVar", "Integral"):  # discretising makes them a Var and an Expression
            yield f'the {kind} "{name}" is not discretised; apply TransformationFactory("dae.finite_difference") first'
        elif kind == "Suffix" and component.local_name == "sosno" and len(component):
            yield f'the model must be linear, but the Suffix "{name}" declares an SOS; state it with binary variables'
    for variable in model.component_data_objects(pyo.Var, active=True):
        if variable.fixed and variable.value is not None and not _is_allowed(variable):
            yield f'"{variable.name}" is fixed at {variable.value:g}, which its domain or its bounds do not allow'


def _is_allowed(variable: Any) -> bool:
    """Up to what a solver leaves, as the value may come from an earlier solve."""
    value = variable.value
    (lower, upper) = variable.bounds
    slack = 1e-6 * max(1, abs(value))
    if not math.isfinite(value):
        return False
    if (lower is not None and value < lower - slack) or (upper is not None and value > upper + slack):
        return False
    if variable.is_continuous() or value in variable.domain:
        return True
    return abs(value - round(value)) <= slack and round(value) in variable.domain
