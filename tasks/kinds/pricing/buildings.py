"""Each building's own technologies: the study's, with what the columns of the buildings table override."""

import math
import re
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from heatsweep.storage.errors import Fault, InputError, suggest
from heatsweep.storage.readers import Table
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.assets import Asset
from heatsweep.tasks.energy.technologies import Technology, field_unit, series_of
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.listing import Listing
from heatsweep.tasks.kinds.pricing.parties import Party
from heatsweep.tasks.schema import Column


@dataclass(frozen=True)
class Building:
    name: str
    line: int
    technologies: dict[str, Technology]


def read_buildings(inputs: Inputs, listing: Listing, party: Party) -> list[Building]:
    table = listing.table
    overrides: dict[str, dict[str, list[Any]]] = {name: {} for name in party.technologies}
    for header in table.columns:
        with inputs.faults.collecting():
            if target := _target(inputs, table, header, party):
                name, field = target
                if field in ("cold", "hot"):
                    overrides[name][field] = _temperatures(table, header)
                else:
                    overrides[name][field] = _cells(table, header, field_unit(party.technologies[name], field))
    buildings = []
    for row, building in enumerate(listing.names):
        technologies = {}
        for name, technology in party.technologies.items():
            given = {field: cells[row] for field, cells in overrides[name].items() if cells[row] is not None}
            item = _overridden(inputs, table, row, (*party.path, name), technology, given) if given else technology
            series = {field: building_series(column, building) for field, column, _ in series_of(item)}
            technologies[name] = item.model_copy(update=series)
        buildings.append(Building(building, table.line(row), technologies))
    return buildings


def building_series(series: Column, building: str, default: str | None = None) -> Column:
    """The series with the building's id in place of `{building}`."""
    names = {"column": series.column or default, "file": series.file}
    return series.model_copy(update={key: name.replace("{building}", building) for key, name in names.items() if name})


def _target(inputs: Inputs, table: Table, header: str, party: Party) -> tuple[str, str] | None:
    """The technology and field that a column overrides. A column that names neither is the user's own."""
    plain = header.lower().split("(")[0].split("[")[0].strip()
    name, dot, field = (part.strip() for part in plain.partition("."))

    def refusal(cause: str) -> InputError:
        return InputError(Fault(cause, table.name, table.header_line, header))

    if not dot or not field:
        for known, technology in party.technologies.items():
            if plain.startswith(known) and (field := plain[len(known) + 1 :]) in type(technology).model_fields:
                raise refusal(f'to override a field, name the column "{known}.{field}"')
        return None
    if name not in party.technologies:
        if inputs.is_faulty((*party.path, name)):
            return None
        raise refusal(f'the consumers have no technology "{name}"; {suggest(name, party.technologies)}')
    fields = [key for key in type(party.technologies[name]).model_fields if key != "type"]
    if field not in fields:
        raise refusal(f'{name} has no field "{field}"; {suggest(field, fields)}')
    return name, field


def _cells(table: Table, header: str, unit: str | None) -> list[Any]:
    """The column's values as a study file would write them; None where a cell is empty."""
    if unit is not None:
        return [None if math.isnan(x) else f"{x!r} {unit}" for x in table.quantities(header, unit).tolist()]
    try:
        return [None if math.isnan(number) else number for number in table.numbers(header).tolist()]
    except InputError:
        return [text or None for text in table.texts(header)]


def _temperatures(table: Table, header: str) -> list[Any]:
    """As `_cells`, with the unit of the cell or the header on each number. Other cells name series."""
    unit = table.unit(header) or ""
    try:
        numbers, units = table.measured(header)
    except InputError:
        texts = table.texts(header)
        return [f"{text} {unit}".strip() if re.fullmatch(r"[-+−]?[\d.,]+", text) else text or None for text in texts]
    return [
        None if math.isnan(number) else f"{number!r} {units.get(row, unit)}".strip()
        for row, number in enumerate(numbers.tolist())
    ]


def _overridden(inputs: Inputs, table: Table, row: int, path: Path, technology: Asset, given: dict[str, Any]) -> Any:
    written = inputs.document.value(".".join(map(str, path)))
    sound = {field: written[field] for field in technology.model_fields_set}
    try:
        return type(technology).model_validate(sound | given)
    except ValidationError as error:
        for fault in error.errors():
            inputs.faults.add(
                Fault(fault["msg"], table.name, table.line(row), ".".join(map(str, (path[-1], *fault["loc"][:1]))))
            )
        return technology
