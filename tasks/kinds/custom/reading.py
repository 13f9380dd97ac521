"""A sweep's points, in groups that differ in nothing but the values of parameters."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.storage.errors import HeatsweepError, InputError, suggest
from heatsweep.storage.units import UnitError, compatible, factor, quantity, tidy
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.custom.code import Code, Loaded
from heatsweep.tasks.kinds.custom.sources import read_code
from heatsweep.tasks.kinds.custom.study import CustomStudy
from heatsweep.tasks.sweep.merging import MAX_SEPARATE_POINTS
from heatsweep.tasks.sweep.points import Axis, Points, unit_of

VERSION = 2
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""


@dataclass(frozen=True)
class CustomCase:
    inputs: Inputs
    """The study at the first of the points."""
    study: CustomStudy
    code: Code
    points: np.ndarray
    fixed: dict[str, Any]
    swept: dict[str, np.ndarray]
    """By parameter, its value at each of the points: numbers, or objects."""

    def split(self, names: list[str]) -> Iterator["CustomCase"]:
        """A case for each combination of these parameters, which are fixed in it."""
        for rows in _alike(self.inputs, [_codes(self.swept[name]) for name in names], len(self.points)):
            fixed = {name: self.swept[name][rows[:1]].tolist()[0] for name in names}
            swept = {name: values[rows] for name, values in self.swept.items() if name not in names}
            yield replace(self, points=self.points[rows], fixed=self.fixed | fixed, swept=swept)

    @contextmanager
    def loaded(self) -> Iterator[Loaded]:
        """As `Code.loaded`. What is wrong with the code is a fault at the key that names it."""
        try:
            with self.code.loaded() as found:
                yield found
        except InputError:
            raise
        except HeatsweepError as error:
            key = "function" if self.study.function else "model"
            raise InputError(self.inputs.document.fault((key,), str(error))) from None


def read_cases(inputs: Inputs, points: Points) -> Iterator[CustomCase]:
    """Leaves out those with faults, which it notes in `inputs`."""
    numbers = np.arange(len(points))
    entries = [(axis, points.entries(varied, numbers)) for varied in points.factors for axis in varied.axes]
    others = [_codes(axis.values)[at] for axis, at in entries if not _parameter(axis)]
    for rows in _alike(inputs, others, len(points)):
        with inputs.faults.collecting():
            axes = {name: (axis, at[rows]) for axis, at in entries if (name := _parameter(axis))}
            yield _case(inputs.at(points.values(int(rows[0]))), rows, axes)


def _case(inputs: Inputs, points: np.ndarray, axes: dict[str, tuple[Axis, np.ndarray]]) -> CustomCase:
    study = inputs.settings(CustomStudy)
    fixed = {}
    swept = {}
    for name in study.units:
        if name not in study.parameters:
            inputs.fault(("units", name), f"there is no such parameter; {suggest(name, study.parameters)}")
    for name, written in study.parameters.items():
        unit = study.units.get(name)
        try:
            if name in axes:
                swept[name] = _levels(name, axes[name][0], unit)[axes[name][1]]
            else:
                fixed[name] = _value(name, written, unit)
        except UnitError as error:
            if not inputs.is_faulty(("units", name)):
                inputs.fault(("parameters", name), str(error))
    with inputs.faults.collecting():
        code = read_code(inputs, study)
    inputs.faults.raise_any()
    return CustomCase(inputs, study, code, points, fixed, swept)


def _parameter(axis: Axis) -> str | None:
    section, *rest = axis.key.split(".")
    return rest[0] if section == "parameters" and len(rest) == 1 else None


def _target(name: str, written: str, declared: str | None) -> str:
    if declared is None and not compatible(written, ""):
        raise UnitError(f"say which unit the code takes this in, as in units: {{{name}: {written}}}")
    return declared or ""


def _value(name: str, written: Any, unit: str | None) -> Any:
    if written is None or (unit is None and not unit_of(written)):
        return written
    if unit and isinstance(written, list):
        return [_value(name, item, unit) for item in written]
    if isinstance(written, int | float):
        return written
    return quantity(written, _target(name, unit_of(written), unit), bare=True)


def _levels(name: str, axis: Axis, unit: str | None) -> np.ndarray:
    if not isinstance(axis.values, np.ndarray):
        values = [_value(name, written, unit) for written in axis.values]
        is_plain = {type(value) for value in values} in ({float}, {bool})
        return np.array(values) if is_plain else np.fromiter(values, object, len(values))
    scale = factor(axis.unit, _target(name, axis.unit, unit)) if axis.unit else 1
    return axis.values if scale == 1 else np.array([tidy(value) for value in (axis.values * scale).tolist()])


def _codes(values: Any) -> np.ndarray:
    """Equal whole numbers for equal values."""
    is_plain = isinstance(values, np.ndarray) and values.dtype != object
    return np.unique(values if is_plain else [repr(value) for value in values], return_inverse=True)[1]


def _alike(inputs: Inputs, columns: list[np.ndarray], count: int) -> list[np.ndarray]:
    """The rows, grouped by their codes in all columns."""
    group = np.zeros(count, np.intp)
    for codes in columns:
        group = _codes(group * (codes.max() + 1) + codes)
    if (cases := group.max() + 1) > MAX_SEPARATE_POINTS:
        cause = f"this makes {cases:,} cases that cannot share a task; there may be {MAX_SEPARATE_POINTS:,} at most"
        raise InputError(inputs.document.fault(("sweep",), cause))
    return np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
