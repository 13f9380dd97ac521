"""The plants table: each plant's name, size, and the keys of its type that it overrides."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from heatsweep.storage.document import dotted
from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.readers import Table
from heatsweep.storage.settings import describe_fault
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market import columns
from heatsweep.tasks.kinds.market.study import ELECTRICITY, MarketStudy, PlantType, Technology

_UNITS = {"invest": "EUR/kW", "lifetime": "a", "max_temperature": "degC", "hours_without_network": "h"}


@dataclass(frozen=True)
class Listed:
    name: str
    type: str
    capacity_mw: float
    technology: PlantType
    availability_at: Path
    """The key to blame if its availability cannot be read."""


def read_plants(inputs: Inputs, study: MarketStudy, table: Table) -> list[Listed]:
    """The plants without a fault; those of the others are noted."""
    columns.note_unused(inputs, table, ["id", "type", "capacity", "node", *PlantType.model_fields])
    written = inputs.document.data["types"]
    readers = {
        "id": lambda: columns.names(table, "id", unique=True),
        "type": lambda: columns.places(table, "type", {name: at for at, name in enumerate(written)}, "type"),
        "capacity": lambda: columns.sizes(table, "capacity", "MW").tolist(),
    }
    found, overrides = {}, {}
    for name, read in readers.items():
        with inputs.faults.collecting():
            found[name] = read()
    for field in PlantType.model_fields:
        with inputs.faults.collecting():
            if table.find(field):
                overrides[field] = _cells(table, field)
    plants = []
    for row, kind in enumerate(list(written)[place] for place in found.get("type", [])):
        own = {field: cells[row] for field, cells in overrides.items() if cells[row] is not None}
        with inputs.faults.collecting():
            if kind in study.types:
                technology = study.types[kind]
                if own:
                    sound = {field: written[kind][field] for field in technology.model_fields_set}
                    technology = _overridden(study, table, row, sound, own)
                if found.keys() == readers.keys():
                    at = ("plants",) if "availability" in own else ("types", kind, "availability")
                    plants.append(Listed(found["id"][row], kind, found["capacity"][row], technology, at))
    return plants


def fuel_fault(study: MarketStudy, technology: Technology) -> str:
    """Why the study has no price for what the plant buys or sells, or nothing if it has."""
    if technology.fuel not in (None, ELECTRICITY, *study.fuels):
        return f'there is no fuel "{technology.fuel}"; {suggest(str(technology.fuel), [*study.fuels, ELECTRICITY])}'
    if study.electricity is None and (technology.fuel == ELECTRICITY or technology.electric_efficiency):
        return 'this plant buys or sells electricity, so the study needs "electricity.price"'
    return ""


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


def _overridden(study: MarketStudy, table: Table, row: int, sound: dict[str, Any], own: dict[str, Any]) -> PlantType:
    try:
        technology = PlantType.model_validate(sound | own)
    except ValidationError as error:
        found = [(describe_fault(fault, []), dotted(fault["loc"])) for fault in error.errors()]
        raise InputError(*(Fault(cause, table.name, table.line(row), field) for cause, field in found)) from None
    if own.keys() & {"fuel", "electric_efficiency"} and (cause := fuel_fault(study, technology)):
        raise table.error(cause, "fuel", row)
    return technology
