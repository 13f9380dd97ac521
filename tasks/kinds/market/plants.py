"""The plants table: each plant's name, size, and the keys of its type that it overrides."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from heatsweep.storage.document import dotted
from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import Table
from heatsweep.storage.settings import describe_fault
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market import columns
from heatsweep.tasks.kinds.market.plant_types import NamedType, read_types, type_names
from heatsweep.tasks.kinds.market.prices import Quotes, fuel_fault
from heatsweep.tasks.kinds.market.study import MarketStudy, PlantType

_UNITS = {"invest": "EUR/kW", "lifetime": "a", "max_temperature": "degC", "hours_without_network": "h"}


@dataclass(frozen=True)
class Listed:
    name: str
    type: str
    capacity_mw: float
    technology: PlantType
    availability_at: Path
    """The key to blame if its availability cannot be read."""
    opex_eur_per_mw: float
    opex_eur_per_mwh: float


def read_plants(inputs: Inputs, study: MarketStudy, quotes: Quotes, table: Table) -> list[Listed]:
    """The plants without a fault; those of the others are noted."""
    columns.note_unused(inputs, table, ["id", "type", "capacity", "node", *PlantType.model_fields])
    names = type_names(inputs)
    readers = {
        "id": lambda: columns.names(table, "id", unique=True),
        "type": lambda: columns.places(table, "type", {name: at for at, name in enumerate(names)}, "type"),
        "capacity": lambda: columns.sizes(table, "capacity", "MW").tolist(),
    }
    found = {}
    overrides = {}
    for name, read in readers.items():
        with inputs.faults.collecting():
            found[name] = read()
    for field in PlantType.model_fields:
        with inputs.faults.collecting():
            if table.find(field):
                overrides[field] = _cells(table, field)
    named = [names[place] for place in found.get("type", [])]
    types = read_types(inputs, study, quotes, set(named))
    plants = []
    for row, name in enumerate(named):
        if (kind := types.get(name)) is None:
            continue
        changes = {field: cells[row] for field, cells in overrides.items() if cells[row] is not None}
        with inputs.faults.collecting():
            keys = _overridden(inputs, quotes, table, row, kind, changes) if changes else kind.keys
            if found.keys() == readers.keys():
                at = ("plants",) if "availability" in changes else (*kind.path, "availability")
                opex = kind.opex_eur_per_mw, kind.opex_eur_per_mwh
                plants.append(Listed(found["id"][row], name, found["capacity"][row], keys, at, *opex))
    return plants


def _cells(table: Table, field: str) -> list[Any]:
    """The column's values as a study file would write them; None where a cell is empty."""
    if field not in ("fuel", "availability"):
        unit = _UNITS.get(field, "")
        values = columns.amounts(table, field, unit) if field == "invest" else table.quantities(field, unit)
        return [None if math.isnan(value) else f"{value!r} {unit}" for value in values.tolist()]
    try:
        return [None if math.isnan(value) else value for value in table.quantities(field, "").tolist()]
    except InputError:
        return [text or None for text in table.texts(field)]


def _overridden(
    inputs: Inputs, quotes: Quotes, table: Table, row: int, kind: NamedType, changes: dict[str, Any]
) -> PlantType:
    try:
        technology = PlantType.model_validate(kind.written | changes)
    except ValidationError as error:
        found = [(describe_fault(fault, []), dotted(fault["loc"])) for fault in error.errors()]
        raise InputError(*(Fault(cause, table.name, table.line(row), field) for cause, field in found)) from None
    if changes.keys() & {"fuel", "electric_efficiency"} and (cause := fuel_fault(inputs, quotes, technology)):
        raise table.error(cause, "fuel", row)
    return technology
