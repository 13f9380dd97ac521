"""Checks the values at which a user queries a surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.units import UnitError, quantity
from heatsweep.tasks.solver.program import Floats

Ranges = Mapping[str, tuple[float, float]]


def query_points(values: Mapping[str, Any], swept: Ranges, fixed: Mapping[str, float], unit: str) -> Floats:
    """One row for each point asked, with a column for each of `swept`. A fixed value may be repeated, not changed."""
    numbers = {}
    for name, value in values.items():
        low, high = swept.get(name) or (fixed.get(name), fixed.get(name))
        if low is None or high is None:
            raise HeatsweepError(f'"{name}" is not swept in this run; {suggest(name, swept)}')
        if isinstance(value, float) and low <= value <= high:  # the usual case, without numpy's overhead
            numbers[name] = np.array([value])
            continue
        given = _numbers(name, value, unit)
        slack = 1e-12 * max(abs(low), abs(high))
        if not (inside := (given >= low - slack) & (given <= high + slack)).all():
            allowed = (
                f"lies outside the swept range, {low:g} to {high:g}" if name in swept else f"is not its fixed {low:g}"
            )
            raise HeatsweepError(f"{name} = {given[~inside][0]:g} {allowed} {unit}".strip())
        numbers[name] = np.minimum(np.maximum(given, low), high)
    if missing := [name for name, (low, high) in swept.items() if name not in numbers and low < high]:
        low, high = swept[missing[0]]
        raise HeatsweepError(f"a value is missing for {', '.join(missing)}, such as {missing[0]}={(low + high) / 2:g}")
    try:
        shape = np.broadcast_shapes((1,), *(given.shape for given in numbers.values()))
    except ValueError:
        sizes = ", ".join(f"{name} has {given.size}" for name, given in numbers.items())
        raise HeatsweepError(f"the lists of values differ in length: {sizes}") from None
    points = np.empty((*shape, len(swept)))
    for column, (name, (low, _)) in enumerate(swept.items()):
        points[..., column] = numbers.get(name, low)
    return points.reshape(int(np.prod(shape)), len(swept))


def _numbers(name: str, value: Any, unit: str) -> Floats:
    try:
        array = np.atleast_1d(value)
        if array.dtype.kind in "fiu":
            return array.astype(float)
        return np.array([quantity(item, unit, bare=True) for item in array.ravel().tolist()]).reshape(array.shape)
    except (UnitError, ValueError) as error:
        raise HeatsweepError(f"{name}: {error}") from None
