"""Maps for reports: plain SVG, in metres, with equal axes."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import plotly.graph_objects as go

from heatsweep.tasks.charts import styled

Line = Iterable[Sequence[float]]


def map_figure(traces: Iterable[Any] = (), height: int = 680, **layout: Any) -> Any:
    plot = styled(go.Figure(list(traces)), x="east (m)", y="north (m)", height=height, **layout)
    plot.update_xaxes(showgrid=False, zeroline=False, tickformat="d")
    return plot.update_yaxes(showgrid=False, zeroline=False, tickformat="d", scaleanchor="x", scaleratio=1)


def lines_trace(lines: Iterable[Line], name: str, colour: str, width: float = 1.5, **more: Any) -> Any:
    """Many lines, each a list of (x, y), as one trace."""
    corners = [corner for line in lines for corner in (*([round(v, 1) for v in xy] for xy in line), (None, None))]
    x, y = zip(*corners, strict=True) if corners else ((), ())
    style = {"color": colour, "width": width}
    return go.Scatter(x=x, y=y, mode="lines", name=name, line=style, **{"hoverinfo": "name"} | more)


def points_trace(x: Iterable[float], y: Iterable[float], name: str, colour: Any, size: Any = 5, **more: Any) -> Any:
    x, y = ([round(float(value), 1) for value in values] for values in (x, y))
    return go.Scatter(x=x, y=y, mode="markers", name=name, marker={"color": colour, "size": size}, **more)


def line_text(line: Line) -> str:
    """A line's corners as text for a stored table, which `json.loads` turns back into what `lines_trace` takes."""
    return json.dumps([[round(x, 1), round(y, 1)] for x, y in line], separators=(",", ":"))
