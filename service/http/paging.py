"""A page of a table, from a URL's parameters."""

import re
from typing import Any

import pyarrow as pa

from heatsweep.service.http.answers import Refusal
from heatsweep.service.http.bodies import Page
from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.sql import Limits, quote
from heatsweep.storage.stored_run import StoredRun

_CONDITION = re.compile(r"\s*(\w+)\s*(<=|>=|!=|=|<|>)\s*(.*)", re.DOTALL)


def read_page(run: StoredRun, name: str, page: Page, limits: Limits) -> tuple[pa.Table, bool]:
    """The rows, and whether more follow. One thread reads them, which keeps their order from page to page."""
    if name not in run.catalog.tables:
        raise Refusal(404, f'this run has no table "{name}"; {suggest(name, run.catalog.tables, most=30)}')
    if limits.rows and page.limit > limits.rows:
        raise HeatsweepError(f"limit may be {limits.rows:,} at most")
    limits = Limits(limits.seconds, limits.memory_mb, threads=1)
    schema = run.select(f"FROM {quote(name)} LIMIT 0", limits=limits).schema

    def column(wanted: str) -> str:
        if wanted not in schema.names:
            raise HeatsweepError(f'"{name}" has no column "{wanted}"; {suggest(wanted, schema.names, most=30)}')
        return quote(wanted)

    conditions = ["true"]
    values = []
    for key, given in (page.model_extra or {}).items():
        texts = given if isinstance(given, list) else [given]
        conditions.append(f"{column(key)} IN ({', '.join('?' * len(texts))})")
        values += [_value(schema.field(key), text) for text in texts]
    for condition in page.where:
        if not (parts := _CONDITION.fullmatch(condition)):
            raise HeatsweepError(f'where: "{condition}" must be a column, a comparison and a value, like regulation<=4')
        conditions.append(f"{column(parts[1])} {parts[2]} ?")
        values.append(_value(schema.field(parts[1]), parts[3]))
    shown = ", ".join(map(column, dict.fromkeys(_names(page.columns)) or schema.names))
    rows = f"FROM {quote(name)} WHERE {' AND '.join(conditions)}"
    if order := [column(key.removeprefix("-")) + " DESC" * key.startswith("-") for key in _names(page.order)]:
        rows = f"FROM (SELECT *, row_number() OVER () AS _place {rows}) ORDER BY {', '.join(order)}, _place"
    table = run.select(f"SELECT {shown} {rows} LIMIT {page.limit + 1} OFFSET {page.offset}", *values, limits=limits)
    return table.slice(0, page.limit), len(table) > page.limit


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _value(field: pa.Field, text: str) -> Any:
    if not (pa.types.is_integer(field.type) or pa.types.is_floating(field.type)):
        return text
    try:
        return float(text)
    except ValueError:
        raise HeatsweepError(f'{field.name} holds numbers, and "{text}" is none') from None
