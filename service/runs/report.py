"""A run as one HTML file that needs no network."""

from html import escape

import pyarrow as pa
from plotly.offline import get_plotlyjs

from heatsweep.service.runs.formatting import format_column
from heatsweep.service.runs.run import Run
from heatsweep.tasks.kinds import Figure, Section

_MOST_ROWS = 200

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 1150px; margin: 2em auto; padding: 0 1em }
h1 { margin-bottom: 0 } h2 { margin-top: 2em; border-bottom: 1px solid #d5dbe1 } h3 { margin: 1.8em 0 .3em }
.table { overflow: auto; max-height: 60em } table { border-collapse: collapse; font-size: 13px }
th, td { padding: 2px 10px; text-align: left; border-bottom: 1px solid #e6eaee; white-space: nowrap }
th { position: sticky; top: 0; background: #f3f5f7 } .number { text-align: right; font-variant-numeric: tabular-nums }
.note { color: #566472; margin: .3em 0 }
.warning { background: #fff3d6; border-left: 4px solid #d98a00; padding: .5em 1em }
nav a { margin-right: 1.2em }
"""


def report_html(run: Run) -> str:
    manifest = run.stored.manifest
    warnings = ([] if run.complete else [run.state.describe()]) + run.warnings()
    parts = {
        "Figures": [_figure(figure, number) for number, figure in enumerate(run.figures())],
        "Summary": [_section(section) for section in run.summary()],
        "The run": [_section(section) for section in _state(run)],
    }
    parts = {title: blocks for title, blocks in parts.items() if blocks}
    body = [
        f"<h1>{escape(run.name)}</h1>",
        f'<p class="note">{escape(manifest.kind)} study, run {escape(run.run_id)}: {escape(run.state.state)}</p>',
        f"<p>{escape(str(manifest.study.get('description', '')))}</p>",
        *(f'<p class="warning">{escape(text)}</p>' for text in warnings),
        "<nav>" + "".join(f'<a href="#part{number}">{title}</a>' for number, title in enumerate(parts)) + "</nav>",
        *(f'<h2 id="part{number}">{title}</h2>' + "\n".join(parts[title]) for number, title in enumerate(parts)),
    ]
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(run.name)}</title>'
    head += f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"


def _state(run: Run) -> list[Section]:
    manifest = run.stored.manifest
    state = run.state
    stages = pa.Table.from_pylist([{"stage": name} | stage for name, stage in run.stages.items()])
    failures = [f"failed: {failure['label']}: {failure['error']}" for failure in state.failures]
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    inputs = pa.table({"file": list(manifest.inputs), "sha256": list(manifest.inputs.values())})
    times = f"Started {state.started[:19]}, last heard of {state.updated[:19]} (UTC)."
    return [
        Section("Stages", stages, [times, *failures, versions]),
        Section("Inputs", inputs if len(inputs) else None, manifest.notes),
    ]


def _figure(figure: Figure, number: int) -> str:
    config = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
    plot = figure.plot.to_html(full_html=False, include_plotlyjs=False, div_id=f"figure{number}", config=config)
    return f'<h3>{escape(figure.title)}</h3><p class="note">{escape(figure.caption)}</p>{plot}'


def _section(section: Section) -> str:
    table = "" if section.table is None else _table(section.table)
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in section.notes)
    return f"<h3>{escape(section.title)}</h3>{table}{notes}"


def _table(table: pa.Table) -> str:
    columns = []
    for name, column in zip(table.column_names, table.slice(0, _MOST_ROWS).columns, strict=True):
        texts, is_number = format_column(name, column.to_pylist())
        align = ' class="number"' if is_number else ""
        columns.append([f"<th{align}>{escape(name)}</th>", *(f"<td{align}>{escape(text)}</td>" for text in texts)])
    rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    more = f'<p class="note">… {len(table) - _MOST_ROWS:,} more rows</p>' if len(table) > _MOST_ROWS else ""
    return f'<div class="table"><table>{rows}</table></div>{more}'
