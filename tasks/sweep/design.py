"""From a study's `sweep` section to its points."""

import math
import re
import warnings
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from pydantic import BaseModel

from heatsweep.storage import yaml_text
from heatsweep.storage.document import Document, dotted, is_header
from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.readers import Table
from heatsweep.storage.readers.headers import split_header
from heatsweep.storage.shapes import fields_at, takes, walk
from heatsweep.storage.units import UnitError, is_unit, split, tidy
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import Column, File, Study
from heatsweep.tasks.sweep.points import Axis, Factor, Points
from heatsweep.tasks.sweep.settings import MAX_POINTS, OneAtATime, Samples, Sobol, Steps, Sweep, Swept, spelled_out

_FIXED = ("kind", "name", "sweep")
_NUMBER_CELL = re.compile(r"[-+−]?[.,]?\d([\d.,'\s]*\d)?([eE][-+]?\d+)?((\s+|(?=%))(?P<unit>.+))?")


def read_points(inputs: Inputs, schema: type[BaseModel] = Study) -> Points:
    """One point, with no values, if there is no sweep."""
    document = inputs.document
    if not document.data.get("sweep"):
        return Points([])
    short = {("sweep", "grid", *path[1:]): line for path, line in document.lines.items() if path[0] == "sweep"}
    full = replace(document, data={"sweep": spelled_out(document.data["sweep"])}, lines=short | document.lines)
    methods = set(Sweep.model_fields)
    for key in document.data["sweep"] if isinstance(document.data["sweep"], dict) else ():
        if key not in methods and key not in document.data and get_close_matches(key, methods, cutoff=0.8):
            raise _refusal(inputs, (key,), f"unknown method; {suggest(key, methods)}")
    sweep = inputs.resolved(full, Swept).check(Swept, inputs.faults)[0].sweep
    inputs.faults.raise_any()
    samples = {method: given for method in ("latin_hypercube", "sobol") if (given := getattr(sweep, method))}
    _require_size(inputs, [_size(given) for given in samples.values()])
    factors = [Factor("grid", [_axis(key, values)]) for key, values in sweep.grid.items()]
    if sweep.paired:
        factors.append(_paired(inputs, sweep.paired))
    if sweep.table:
        factors.append(_rows(inputs, sweep.table))
    if sweep.one_at_a_time:
        factors.append(_one_at_a_time(inputs, sweep.one_at_a_time, schema))
    factors += [_sample(method, given) for method, given in samples.items()]
    _require_size(inputs, [len(factor) for factor in factors])
    _check_keys(inputs, factors)
    inputs.faults.raise_any()
    return Points(factors)


def _check_keys(inputs: Inputs, factors: list[Factor]) -> None:
    """A point's values are put into the study in order, so a section replaces what was put inside it before."""
    columns = {"point": "point"}
    earlier = list[str]()
    changed = [dotted(path) for path in inputs.document.changed]
    overlaid = _laid_over_sweep(inputs.document)
    for factor in factors:
        for axis in factor.axes:
            if axis.key.split(".")[0] in _FIXED:
                inputs.fault(("sweep",), f'"{axis.key}" cannot be swept')
            elif axis.column in columns:
                twice = columns[axis.column] == axis.key
                cause = "is swept twice" if twice else f'and "{columns[axis.column]}" would share a column'
                inputs.fault(("sweep",), f'"{axis.key}" {cause}')
            for inner in (key for key in earlier if key.startswith(f"{axis.key}.")):
                inputs.fault(("sweep",), f'"{axis.key}" would replace the values of "{inner}"; sweep the section first')
            columns[axis.column] = axis.key
            earlier.append(axis.key)
            for key in changed if factor.method != "one_at_a_time" else ():
                if f"{key}.".startswith(f"{axis.key}."):
                    it = "it" if key == axis.key else f'"{key}"'
                    cause = f'"{axis.key}" is swept, so the value given for {it} would be ignored'
                    inputs.fault(("sweep",), f'{cause}; set "sweep.{axis.key}"')
            for path in overlaid if factor.method != "one_at_a_time" else ():
                if f"{dotted(path)}.".startswith(f"{axis.key}."):
                    cause = f'the base sweeps "{axis.key}", so this value would be ignored'
                    inputs.fault(path, f'{cause}; give this study a sweep of its own, or "sweep: null"')


def _laid_over_sweep(document: Document) -> list[Path]:
    """The values of those files that extend the one with the sweep."""
    depth = document.depth(("sweep",))
    values = [path for path, value in walk(document.data) if path and not isinstance(value, dict | list)]
    return [path for path in values if document.depth(path) < depth and path not in document.changed]


def _refusal(inputs: Inputs, path: tuple[str, ...], cause: str) -> InputError:
    return InputError(inputs.document.fault(("sweep", *path), cause))


def _size(given: Samples) -> int:
    return given.samples * (len(given.ranges) + 2 if isinstance(given, Sobol) and given.indices else 1)


def _require_size(inputs: Inputs, sizes: list[int]) -> None:
    if (count := math.prod(sizes)) > MAX_POINTS:
        raise _refusal(inputs, (), f"this makes {count:,} points; a sweep may have {MAX_POINTS:,} at most")


def _axis(key: str, values: Steps | list[Any]) -> Axis:
    return Axis(key, values.values(), values.unit) if isinstance(values, Steps) else Axis.from_written(key, values)


def _paired(inputs: Inputs, lists: dict[str, Steps | list[Any]]) -> Factor:
    axes = [_axis(key, values) for key, values in lists.items()]
    if len({len(axis.values) for axis in axes}) > 1:
        lengths = ", ".join(f"{axis.key} has {len(axis.values)}" for axis in axes)
        raise _refusal(inputs, ("paired",), f"paired lists must be equally long, but {lengths}")
    return Factor("paired", axes)


def _rows(inputs: Inputs, file: File) -> Factor:
    table = inputs.table(("sweep", "table"), file.file, file)
    if not len(table):
        raise _refusal(inputs, ("table",), f"{table.name} has no rows")
    axes = [_column(table, header) for header in table.columns]
    value = inputs.document.value
    miscased = [axis.key for axis in axes if value(axis.key) is None and value(axis.key.lower()) is not None]
    return Factor("table", [replace(axis, key=axis.key.lower()) if axis.key in miscased else axis for axis in axes])


def _column(table: Table, header: str) -> Axis:
    key = re.sub(r"\s*\(.*|\s+\[.*", "", header)
    texts = table.texts(header)
    key = key.rpartition("[")[0] if table.unit(header) and key == header and "[" in key else key
    if "" in texts:
        raise InputError(Fault("a value is missing here", table.name, table.line(texts.index("")), header))
    is_name = key == header and split_header(header).units  # as in size_kw
    if not (unit := None if is_name else table.unit(header)) and key != header:
        raise table.error("a header is a dotted key, with at most a known unit in brackets after it", header)
    cells = [_NUMBER_CELL.fullmatch(text) for text in texts]
    cell_units = [cell["unit"] for cell in cells if cell and cell["unit"] and is_unit(cell["unit"])]
    if unit := unit or (cell_units[0] if len(cell_units) == len(cells) else None):
        numbers = table.quantities(header, unit)
    elif not all(cell and not cell["unit"] for cell in cells):
        return Axis.from_written(key, [yaml_text.parse(text, table.name)[0] for text in texts])
    else:
        numbers = table.numbers(header)
    if (gaps := np.flatnonzero(~np.isfinite(numbers))).size:
        raise InputError(Fault("a number is missing here", table.name, table.line(int(gaps[0])), header))
    is_whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**53
    return Axis(key, numbers.astype(int) if is_whole else numbers, unit or "")


def _one_at_a_time(inputs: Inputs, given: OneAtATime, schema: type[BaseModel]) -> Factor:
    steps = [(None, 0.0), *((key, change) for key in given.keys for change in given.by if change)]
    axes = []
    for key in given.keys:
        moved, start = _start(inputs.document, key, schema)
        try:
            number, unit = split(start)
        except UnitError:
            cause = f'"{key}" must hold a number in the study, or a series, as that is what the changes start from'
            raise _refusal(inputs, ("one_at_a_time", "keys"), cause) from None
        if not number:
            inputs.note(f'"{moved}" is zero in the study, so a change by percent leaves it as it is')
        values = [tidy(number * (1 + change * (varied == key))) for varied, change in steps]
        stays_whole = isinstance(start, int) and all(value.is_integer() for value in values)
        axes.append(Axis(moved, np.array(values, int if stays_whole and abs(number) < 2**50 else float), unit))
    return Factor("one_at_a_time", axes, {"key": [key for key, _ in steps], "change": [by for _, by in steps]})


def _start(document: Document, key: str, schema: type[BaseModel]) -> tuple[str, Any]:
    """The key that a change by percent moves, and its value. A series moves by its `scale`."""
    written = document.value(key)
    is_section = isinstance(written, dict) and bool({"column", "file", "run"} & written.keys())
    if (is_section or is_header(written)) and takes(schema, tuple(key.split(".")), Column):
        key = f"{key}.scale"
        written = document.value(key)
    path = tuple(key.split("."))
    has_scale = path[-1] == "scale" and (takes(schema, path[:-1], Column) or fields_at(schema, path))
    return key, 1.0 if written is None and has_scale else written


def _sample(method: str, given: Samples) -> Factor:
    from scipy.stats import qmc

    count = len(given.ranges)
    if isinstance(given, Sobol) and given.indices:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            from SALib.sample.sobol import sample

        cube = {"num_vars": count, "names": list(given.ranges), "bounds": [[0, 1]] * count}
        method = "sobol_indices"
        shares = sample(cube, given.samples, calc_second_order=False, seed=given.seed)
    else:
        shares = (qmc.Sobol if method == "sobol" else qmc.LatinHypercube)(count, rng=given.seed).random(given.samples)
    pairs = zip(given.ranges.items(), shares.T, strict=True)
    return Factor(method, [Axis(key, span.at(share), span.unit) for (key, span), share in pairs])
