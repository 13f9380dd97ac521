"""What differs between two runs: their inputs, their study keys and the headline table of their kind."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from heatsweep.service.runs.run import Run
from heatsweep.storage import manifest
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.sql import NoRowsYet, quote
from heatsweep.storage.store import Store

_NOISE = 1e-9
"""Numbers this close, relatively or absolutely, count as equal."""


def choose(store: Store, before: str | None, after: str | None) -> tuple[Run, Run]:
    """Two named runs, or else one run and the complete run of its study before it."""
    newer = manifest.find_run(store, after)
    if before:
        return Run(store, manifest.find_run(store, before)), Run(store, newer)
    for state in manifest.list_runs(store):
        if state.name == newer.name and state.is_complete and state.started < newer.started:
            return Run(store, state), Run(store, newer)
    raise HeatsweepError(f'"{newer.name}" has no complete run before {newer.run_id}; name two runs to compare')


def compare(before: Run, after: Run) -> dict[str, Any]:
    """As JSON. What one run lacks is None on its side."""
    old, new = before.stored.manifest, after.stored.manifest
    notes = [run.state.describe() for run in (before, after) if not run.complete]
    headline = None
    if old.kind != new.kind:
        notes.append(f"a {old.kind} run and a {new.kind} run have no table in common")
    elif after.kind.headline:
        headline = _headline(before, after, *after.kind.headline)
    else:
        notes.append(f"{new.kind} studies have no headline table; compare their results with `query`")
    known = set(old.keys)
    return {
        "before": _identity(before),
        "after": _identity(after),
        "inputs": _changes("file", old.inputs, new.inputs),
        "study": _changes("key", dict(_flat(old.study)), dict(_flat(new.study))),
        "versions": _changes("package", old.versions, new.versions),
        "stages": {stage: {"tasks": len(keys), "changed": len(set(keys) - known)} for stage, keys in new.tasks.items()},
        "headline": headline,
        "notes": notes,
    }


def _identity(run: Run) -> dict[str, str]:
    return {name: getattr(run.state, name) for name in ("run_id", "name", "kind", "state", "started")}


def _flat(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            value = {str(position): item for position, item in enumerate(value)}
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _changes(label: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [
        {label: name, "before": old.get(name), "after": new.get(name)}
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]


def _headline(before: Run, after: Run, table: str, identifiers: tuple[str, ...]) -> dict[str, Any]:
    old, new = _rows(before, table, identifiers), _rows(after, table, identifiers)
    rows = []
    unchanged = 0
    for identity in {**old, **new}:
        key = (new.get(identity) or old[identity])[0]
        earlier, later = (side[identity][1] if identity in side else {} for side in (old, new))
        status = "added" if identity not in old else "removed" if identity not in new else "changed"
        values = {
            column: _difference(earlier.get(column), later.get(column))
            for column in {**earlier, **later}
            if not _same(earlier.get(column), later.get(column))
        }
        if values or status != "changed":
            rows.append({"key": key, "status": status, "values": values})
        else:
            unchanged += 1
    return {"table": table, "rows": rows, "unchanged_rows": unchanged}


def _rows(run: Run, table: str, identifiers: tuple[str, ...]) -> dict[Any, tuple[dict[str, Any], dict[str, Any]]]:
    """Key and values of each row. A point is known by its swept values, since its number moves with the sweep."""
    points = {row.pop("point", 0): row for row in _records(run, "points")}
    found = {}
    seen = Counter[str]()
    for row in _records(run, table):
        key = points.get(row.pop("point", 0), {}) | {name: row.pop(name) for name in identifiers if name in row}
        text = repr(sorted((name, float(value) if _is_number(value) else value) for name, value in key.items()))
        seen[text] += 1
        found[text, seen[text]] = key, row
    return found


def _records(run: Run, table: str) -> list[dict[str, Any]]:
    try:
        rows = run.stored.rows(f"FROM {quote(table)}") if table in run.tables else []
    except NoRowsYet:
        return []
    return [{name: _plain(value) for name, value in row.items()} for row in rows]


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int | str) else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _same(old: Any, new: Any) -> bool:
    if _is_number(old) and _is_number(new):
        return math.isclose(old, new, rel_tol=_NOISE, abs_tol=_NOISE)
    return bool(old == new)


def _difference(old: Any, new: Any) -> dict[str, Any]:
    return {"before": old, "after": new, "change": new - old if _is_number(old) and _is_number(new) else None}
