"""What the pool's processes do with a run. They return finished bodies, so that writing them is limited too."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyarrow as pa

from heatsweep.service.http import paging, questions
from heatsweep.service.http.answers import encode
from heatsweep.service.http.bodies import AtPrices, Ceilings, Page, Query, Question
from heatsweep.service.http.open_runs import OpenRun, opened
from heatsweep.service.runs.run import as_records
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.exports import export
from heatsweep.storage.manifest import State
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store


def on_run(store: Store, state: State, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(opened(store, state), *arguments)


def query(run: OpenRun, asked: Query, format: str, limits: Limits) -> bytes:
    return _export(run.stored.select(asked.sql, *asked.parameters, limits=replace(limits, first=asked.first)), format)


def page(run: OpenRun, name: str, asked: Page, limits: Limits) -> tuple[bytes, bool]:
    table, has_more = paging.read_page(run.stored, name, asked, limits)
    return _export(table, asked.format), has_more


def optimum(run: OpenRun, asked: Ceilings, limits: Limits) -> bytes:
    choice = {"objective": asked.objective, "ceilings": asked.ceilings, "regulation": asked.regulation}
    return _export(questions.ask(run, "optimum", asked.point, **choice, limits=limits), "json")


def each_building(run: OpenRun, asked: AtPrices) -> list[dict[str, Any]]:
    columns = questions.ask(run, "each_building", asked.point, values=asked.prices, regulation=asked.regulation)
    return as_records(columns)


def respond(run: OpenRun, asked: Question) -> list[dict[str, Any]]:
    building = None if asked.building is None else str(asked.building)
    return as_records(run.responder(asked.point)(asked.prices, regulation=asked.regulation, building=building))


def respond_to_all(run: OpenRun, batch: list[Question]) -> bytes:
    return encode([row for asked in batch for row in respond(run, asked)])


def summary(run: OpenRun) -> bytes:
    sections = [
        {"title": it.title, "notes": it.notes, "rows": json.loads(_export(it.table, "json")) if it.table else []}
        for it in run.summary()
    ]
    return encode({"warnings": run.warnings(), "sections": sections})


def figures(run: OpenRun) -> bytes:
    return encode(
        [{"title": it.title, "caption": it.caption, "plot": json.loads(it.plot.to_json())} for it in run.figures()]
    )


def report(run: OpenRun) -> bytes:
    from heatsweep.service.runs.report import report_html

    return report_html(run).encode()


def _export(table: pa.Table, format: str) -> bytes:
    try:
        return export(table, format)
    except (ArithmeticError, ValueError, KeyError, pa.ArrowException) as error:
        raise HeatsweepError(f"a value cannot be written as {format} ({error}); cast it to VARCHAR") from None
