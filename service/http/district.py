"""What only a pricing run is asked."""

from typing import Any

import pyarrow as pa

from heatsweep.service.http.bodies import AtPrices, Ceilings
from heatsweep.service.http.open_runs import OpenRun
from heatsweep.service.runs.run import as_records
from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.sql import Limits, quote
from heatsweep.storage.units import UnitError, quantity
from heatsweep.tasks.kinds.pricing.psi import Psi, choose


def _psi(run: OpenRun, point: int) -> Psi:
    if not isinstance(psi := run.responder(point) if run.state.kind == "pricing" else None, Psi):
        raise HeatsweepError(f"only a pricing run answers this, and this is a {run.state.kind} run")
    return psi


def describe(run: OpenRun, point: int) -> dict[str, Any]:
    psi = _psi(run, point)
    regulations = run.stored.planned("regulations", point)
    return {
        "prices": [{"name": line.name, "selling": line.selling, "levels": line.levels} for line in psi.layout.swept],
        "ceilings": psi.facts["ceilings"],
        "regulations": [{key: row[key] for key in ("regulation", "consumers", "provider")} for row in regulations],
        "buildings": list(next(iter(psi.keys.values()))),
        "technologies": psi.layout.equipment,
    }


def each_building(run: OpenRun, asked: AtPrices) -> list[dict[str, Any]]:
    return as_records(_psi(run, asked.point).each_building(asked.prices, asked.regulation))


def optimum(run: OpenRun, asked: Ceilings, limits: Limits) -> pa.Table:
    """A ceiling between two levels of the grid acts as the lower one."""
    psi = _psi(run, asked.point)
    levels = {line.name: line.levels for line in psi.layout.swept if not line.selling}
    wanted: dict[str, Any] = {"point": asked.point, "objective": asked.objective}
    wanted |= {f"ceiling_{name}": own[-1] for name, own in levels.items()}
    for given, written in asked.ceilings.items():
        if (name := given if given in levels else given.removeprefix("price_")) not in levels:
            raise HeatsweepError(f'"{given}" is not a swept purchase price in this run; {suggest(given, levels)}')
        try:
            ceiling = quantity(written, "EUR/kWh", bare=True)
        except UnitError as error:
            raise HeatsweepError(f"{name}: {error}") from None
        if not (below := [level for level in levels[name] if level <= ceiling + 1e-12]):
            raise HeatsweepError(f"{name} = {ceiling:g} lies below the lowest swept price, {levels[name][0]:g} EUR/kWh")
        wanted[f"ceiling_{name}"] = below[-1]
    if asked.regulation is not None:
        wanted["regulation"] = choose("regulation", asked.regulation, list(psi.policies))
    where = " AND ".join(f"{quote(column)} = ?" for column in wanted)
    text = f"SELECT * EXCLUDE (point) FROM every.ceilings WHERE {where} ORDER BY regulation"
    return run.stored.select(text, *wanted.values(), limits=limits)
