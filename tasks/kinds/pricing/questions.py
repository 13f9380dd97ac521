"""What the explorer asks of a pricing run."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.sql import Limits, quote
from heatsweep.storage.units import UnitError, quantity
from heatsweep.tasks.kinds.pricing.psi import Psi, choose


def describe(psi: Psi) -> dict[str, Any]:
    regulations = psi.run.planned("regulations", psi.point)
    return {
        "prices": [{"name": line.name, "selling": line.selling, "levels": line.levels} for line in psi.layout.swept],
        "ceilings": psi.facts["ceilings"],
        "regulations": [{key: row[key] for key in ("regulation", "consumers", "provider")} for row in regulations],
        "buildings": list(next(iter(psi.keys.values()))),
        "technologies": psi.layout.equipment,
    }


def optimum(psi: Psi, objective: str, ceilings: Mapping[str, Any], regulation: int | None, limits: Limits) -> pa.Table:
    """A ceiling between two levels of the grid acts as the lower one."""
    levels = {line.name: line.levels for line in psi.layout.swept if not line.selling}
    wanted: dict[str, Any] = {"point": psi.point, "objective": objective}
    wanted |= {f"ceiling_{name}": swept[-1] for name, swept in levels.items()}
    for given, written in ceilings.items():
        if (name := given if given in levels else given.removeprefix("price_")) not in levels:
            raise HeatsweepError(f'"{given}" is not a swept purchase price in this run; {suggest(given, levels)}')
        try:
            ceiling = quantity(written, "EUR/kWh", bare=True)
        except UnitError as error:
            raise HeatsweepError(f"{name}: {error}") from None
        if not (below := [level for level in levels[name] if level <= ceiling + 1e-12]):
            raise HeatsweepError(f"{name} = {ceiling:g} lies below the lowest swept price, {levels[name][0]:g} EUR/kWh")
        wanted[f"ceiling_{name}"] = below[-1]
    if regulation is not None:
        wanted["regulation"] = choose("regulation", regulation, list(psi.policies))
    where = " AND ".join(f"{quote(column)} = ?" for column in wanted)
    text = f"SELECT * EXCLUDE (point) FROM every.ceilings WHERE {where} ORDER BY regulation"
    return psi.run.select(text, *wanted.values(), limits=limits)


QUESTIONS = {"describe": describe, "each_building": Psi.each_building, "optimum": optimum}
