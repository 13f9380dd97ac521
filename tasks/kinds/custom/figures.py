"""Each output of a custom run over each swept key."""

from typing import Any

import plotly.graph_objects as go

from heatsweep.storage.sql import quote
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.charts import SCALE, plain, styled, with_menu
from heatsweep.tasks.kinds import Figure
from heatsweep.tasks.kinds.custom.summary import is_number, numeric_outputs

_MOST_DOTS = 2000
_MOST_CHOICES = 40


def figures(run: StoredRun) -> list[Figure]:
    outputs = [name for name in numeric_outputs(run) if name != "gap"]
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
    groups = {}
    layouts = {}
    for x, y in pairs:
        marker: dict[str, Any] = {"size": 6}
        if others := [at for at in range(len(keys)) if at != x and is_number(dots.column(at).type)]:
            bar = {"title": {"text": titles[others[0]], "side": "right"}}
            marker |= {"color": values[others[0]], "colorscale": SCALE, "colorbar": bar}
        across = values[x] if is_number(dots.column(x).type) else [plain(value) for value in values[x]]
        name = f"{outputs[y - len(keys)]} over {list(keys)[x]}"
        groups[name] = [go.Scatter(x=across, y=values[y], mode="markers", marker=marker, showlegend=False)]
        scale = "linear" if is_number(dots.column(x).type) else "category"
        layouts[name] = {"xaxis.title.text": titles[x], "yaxis.title.text": titles[y], "xaxis.type": scale}
    plot = with_menu(styled(x=titles[0], y=titles[len(keys)]), groups, layouts)
    return [Figure("Results", plot, f"A dot for each row; of a larger sweep, {_MOST_DOTS:,} spread over all of it.")]
