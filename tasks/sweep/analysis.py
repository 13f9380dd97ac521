"""The tables that any sweep has: its points, and how strongly each swept key moves the results."""

import warnings

import numpy as np
import pyarrow as pa

from heatsweep.storage.sql import Function, literal, quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Section
from heatsweep.tasks.sweep.points import Factor, Points

_INDICES = {"first_order": "S1", "first_order_margin": "S1_conf", "total": "ST", "total_margin": "ST_conf"}

_ROUNDING = 1e-12
"""A result that moves by less than this share of its size is constant but for rounding."""

# Where terms cancel to zero, rounding leaves a few values that are minute and have only a few binary digits.
_VARIES = f"""
    max(value) - min(value) > {_ROUNDING} * max(abs(value)) AND NOT (
        max(abs(value)) < {_ROUNDING} AND bool_and(value = TRY_CAST(value AS FLOAT)::DOUBLE)
        AND 4 * count(DISTINCT value) < count(*))"""


def plan(points: Points, headline: tuple[str, tuple[str, ...]] | None) -> tuple[dict[str, pa.Table], dict[str, str]]:
    """Tables for the plan, and views. The numbers analysed are those of the kind's `headline` table.

    Rows that its identifying columns do not tell apart are left out, as they cannot be matched between points.
    """
    tables = {"points": points.table()}
    views = {"points": "FROM plan.points"}
    if points.factors:
        rows = [(axis.key, axis.column, axis.unit, factor.method) for factor in points.factors for axis in factor.axes]
        tables["sweep"] = pa.table(list(zip(*rows, strict=True)), names=["key", "column_name", "unit", "method"])
        views["sweep"] = "FROM plan.sweep"
    for factor in points.factors:
        if headline and factor.method in ("one_at_a_time", "sobol_indices"):
            table, identity = headline
            ids = "".join(f"{quote(column)}, " for column in identity)
            numbers = f"SELECT {ids}point, TRY_CAST(COLUMNS(* EXCLUDE ({ids}point)) AS DOUBLE) FROM every.{table}"
            numbers += f" QUALIFY count(*) OVER (PARTITION BY {ids}point) = 1"
            views["_outputs"] = f"FROM ({numbers}) UNPIVOT (value FOR output IN (COLUMNS(* EXCLUDE ({ids}point))))"
            tables[factor.method] = _bases(points, factor)
            if factor.method == "one_at_a_time":
                views["sensitivity"] = _sensitivity(ids)
            else:
                views["sobol_indices"] = _sobol_indices(ids, factor)
    return tables, views


def _bases(points: Points, factor: Factor) -> pa.Table:
    """For each point, the one that has the factor's first entry and is the same otherwise."""
    numbers = np.arange(len(points))
    entries = points.entries(factor, numbers)
    labels = {name: pa.array(values).take(entries) for name, values in factor.labels.items()}
    return pa.table({"point": numbers, "base_point": numbers - entries * points.stride(factor), **labels})


def _sensitivity(ids: str) -> str:
    return f"""
        SELECT point, base_point, {ids}key, change, output, base_value, value, value - base_value AS difference,
            (value - base_value) / nullif(abs(base_value), 0) AS relative_difference,
            (value - base_value) / nullif(base_value, 0) / change AS elasticity
        FROM plan.one_at_a_time JOIN every._outputs USING (point)
        JOIN (SELECT point AS base_point, {ids}output, value AS base_value FROM every._outputs)
            USING (base_point, {ids}output)
        WHERE key IS NOT NULL ORDER BY base_point, {ids}output, point"""


def _sobol_indices(ids: str, factor: Factor) -> str:
    """Only for outputs that vary beyond rounding and have a value at every point."""
    keys = ", ".join(literal(axis.key) for axis in factor.axes)
    return f"""
        SELECT base_point AS point, {ids}output, unnest([{keys}]) AS key, unnest(found, recursive := true) FROM (
            SELECT base_point, {ids}output, derive_sobol(list(value ORDER BY point), {len(factor.axes)}) AS found
            FROM plan.sobol_indices JOIN every._outputs USING (point) WHERE isfinite(value)
            GROUP BY base_point, {ids}output HAVING count(*) = {len(factor)} AND {_VARIES}
            ORDER BY base_point, {ids}output)"""


def _derive_sobol(outputs: pa.ChunkedArray, keys: pa.ChunkedArray) -> pa.Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from SALib.analyze.sobol import analyze

        rows = []
        for values, count in zip(outputs.to_pylist(), keys.to_pylist(), strict=True):
            cube = {"num_vars": count, "names": list(map(str, range(count)))}
            found = analyze(cube, np.array(values), calc_second_order=False, seed=1)
            rows.append(
                [{name: float(found[salib_name][at]) for name, salib_name in _INDICES.items()} for at in range(count)]
            )
    return pa.array(rows, pa.list_(pa.struct(dict.fromkeys(_INDICES, pa.float64()))))


FUNCTIONS = {
    "derive_sobol": Function(
        _derive_sobol, ["DOUBLE[]", "INTEGER"], f"STRUCT({', '.join(f'{name} DOUBLE' for name in _INDICES)})[]"
    )
}


def summary(run: StoredRun) -> list[Section]:
    sections = []
    if "sensitivity" in run.manifest.views:
        strongest = """
            SELECT key, arg_max(output, abs(elasticity)) AS moves_most,
                arg_max(elasticity, abs(elasticity)) AS elasticity
            FROM sensitivity WHERE abs(base_value) > 1e-4 AND isfinite(elasticity)
            GROUP BY key ORDER BY max(abs(elasticity)) DESC, key"""
        sections.append(Section("Sensitivity: % change of a result for 1 % change of a key", run.select(strongest)))
    if "sobol_indices" in run.manifest.views:
        indices = run.select("FROM sobol_indices")
        notes = [] if len(indices) else ["There are none: they need a result that varies and is known at every point."]
        sections.append(Section("Sobol indices, with 95 % margins", indices, notes))
    return sections
