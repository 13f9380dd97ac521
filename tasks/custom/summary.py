"""What is said and shown of a custom run, whose columns are known only once it has run."""

from typing import Any

import pyarrow as pa

from heatsweep.storage.sql import quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds import Figure, Section

_MOST_DOTS = 2000
_MOST_CHOICES = 40


def _is_number(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind)


def _outputs(run: StoredRun) -> list[str]:
    schema = run.select("FROM results LIMIT 0").schema
    return [field.name for field in schema if _is_number(field.type) and field.name not in ("point", "row")]


def summary(run: StoredRun) -> list[Section]:
    statuses = run.select("SELECT status, count(DISTINCT point) AS points FROM results GROUP BY ALL ORDER BY 2 DESC, 1")
    sections = [Section("How the points ended", statuses)]
    if outputs := _outputs(run):
        numbers = ", ".join(f"{quote(name)}::DOUBLE AS {quote(name)}" for name in outputs)
        spread = f"""
            SELECT task AS output, min(error) AS min, avg(error) AS mean, max(error) AS max,
                arg_min(point, (error, point)) AS min_at_point, arg_min(point, (-error, point)) AS max_at_point
            FROM (SELECT point, {numbers} FROM results) UNPIVOT (error FOR task IN (COLUMNS(* EXCLUDE point)))
            GROUP BY task ORDER BY list_position(?, task)"""  # reserved names, which no output can have
        rows = [{name: _shown(value) for name, value in row.items()} for row in run.rows(spread, outputs)]
        sections.append(Section("Results over all points", pa.Table.from_pylist(rows) if rows else None))
    return sections


def _shown(value: Any) -> Any:
    """Six digits of each number by itself, as a column holds results of all sizes."""
    return f"{float(f'{value:.6g}'):,.12g}" if isinstance(value, float) else value


def warnings(run: StoredRun) -> list[str]:
    troubled = """
        SELECT status, count(*) AS points, min(point) AS first, arg_min(error, point) AS error
        FROM results WHERE error IS NOT NULL GROUP BY status ORDER BY first"""
    return [
        f'{row["points"]:,} of the points ended as "{row["status"]}", such as point {row["first"]}: {row["error"]}'
        for row in run.rows(troubled)
    ]


def figures(run: StoredRun) -> list[Figure]:
    import plotly.graph_objects as go

    from heatsweep.tasks.charts import SCALE, plain, styled, with_menu

    outputs = [name for name in _outputs(run) if name != "gap"]
    axes = run.rows("FROM sweep") if "sweep" in run.manifest.views else []
    if not outputs or all(axis["method"] == "one_at_a_time" for axis in axes):
        return []
    keys = {row["column_name"]: f" ({row['unit']})" if row["unit"] else "" for row in axes}
    chosen = ", ".join([*(f"p.{quote(key)}" for key in keys), *(f"r.{quote(name)}" for name in outputs)])
    dots = run.select(
        f"SELECT {chosen} FROM results r JOIN points p USING (point) ORDER BY hash(point) LIMIT {_MOST_DOTS}"
    )
    titles = [plain(key + unit) for key, unit in keys.items()] + [plain(name) for name in outputs]
    values = [column.to_pylist() for column in dots.columns]
    pairs = [(x, y) for y in range(len(keys), len(titles)) for x in range(len(keys))][:_MOST_CHOICES]
    groups, layouts = {}, {}
    for x, y in pairs:
        marker: dict[str, Any] = {"size": 6}
        if others := [at for at in range(len(keys)) if at != x and _is_number(dots.column(at).type)]:
            bar = {"title": {"text": titles[others[0]], "side": "right"}}
            marker |= {"color": values[others[0]], "colorscale": SCALE, "colorbar": bar}
        across = values[x] if _is_number(dots.column(x).type) else [plain(value) for value in values[x]]
        name = f"{outputs[y - len(keys)]} over {list(keys)[x]}"
        groups[name] = [go.Scatter(x=across, y=values[y], mode="markers", marker=marker, showlegend=False)]
        scale = "linear" if _is_number(dots.column(x).type) else "category"
        layouts[name] = {"xaxis.title.text": titles[x], "yaxis.title.text": titles[y], "xaxis.type": scale}
    plot = with_menu(styled(x=titles[0], y=titles[len(keys)]), groups, layouts)
    return [Figure("Results", plot, f"A dot for each row; of a larger sweep, {_MOST_DOTS:,} spread over all of it.")]
