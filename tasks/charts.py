"""The look that the figures of all kinds share."""

from typing import Any

import plotly.graph_objects as go
from plotly.colors import qualitative

COLOURS = [*qualitative.D3, *qualitative.Pastel[1:]]  # Pastel's first looks like D3's last
SCALE = "Viridis"


def styled(plot: Any = None, *, x: str = "", y: str = "", height: int = 440, **layout: Any) -> Any:
    """A figure, new or given, in the common style. `x` and `y` are the axes' titles with their units."""
    plot = go.Figure() if plot is None else plot
    plot.update_layout(template="plotly_white", colorway=COLOURS, height=height, font_size=13)
    plot.update_layout(margin={"l": 70, "r": 30, "t": 45, "b": 60}).update_layout(**layout)
    if x:
        plot.update_layout(xaxis_title=x)
    if y:
        plot.update_layout(yaxis_title=y)
    return plot


def plain(text: object) -> str:
    """A user's text as a label: plotly reads some HTML tags in labels."""
    return str(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def with_menu(plot: Any, groups: dict[str, list[Any]], layouts: dict[str, dict[str, Any]] | None = None) -> Any:
    """Add each group's traces, and a menu that shows one group at a time, with its own changes to the layout."""
    owners = [name for name, traces in groups.items() for _ in traces]
    first = len(plot.data)
    plot.add_traces([trace.update(visible=name == owners[0]) for name, traces in groups.items() for trace in traces])
    buttons = [
        {
            "label": plain(name),
            "method": "update",
            "args": [{"visible": [True] * first + [owner == name for owner in owners]}, (layouts or {}).get(name, {})],
        }
        for name in groups
    ]
    if len(groups) > 1:
        menu = {"buttons": buttons, "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 30}}
        plot.update_layout(updatemenus=[menu], margin={"t": 85})
    return plot
