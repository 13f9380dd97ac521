"""What the column `type` of the plants table may name: one of `types`, or one of the shared `technologies`."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from heatsweep.storage.document import dotted
from heatsweep.storage.settings import describe_fault
from heatsweep.storage.units import tidy
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.technologies import Converter, Generator, HeatPump, Technology
from heatsweep.tasks.energy.trade import check_technologies
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.prices import Quotes, fuel_fault
from heatsweep.tasks.kinds.market.study import ELECTRICITY, MarketStudy, PlantType
from heatsweep.tasks.schema import Column

_KW_PER_MW = 1000
_UNLINKED_STEPS = "the market clears each step by itself, and any part of a plant may run"
_NOT_HONOURED = {
    "invest_fixed": 'a bid counts only costs for each kW; put this into "invest"',
    "ramp_cost": _UNLINKED_STEPS,
    "start_cost": _UNLINKED_STEPS,
    "min_load": _UNLINKED_STEPS,
    "draws": "the market has no balance of a heat pump's source",
}


@dataclass(frozen=True)
class NamedType:
    path: Path
    keys: PlantType
    written: dict[str, Any]
    """The same keys with their units, for the columns of the plants table to lie over."""
    opex_eur_per_mw: float = 0.0
    opex_eur_per_mwh: float = 0.0


def type_names(inputs: Inputs) -> list[str]:
    """Those with a fault too, so that a plant that names one is not blamed."""
    sections = [inputs.document.data.get(key) for key in ("types", "technologies")]
    return list(dict.fromkeys(str(name) for section in sections if isinstance(section, dict) for name in section))


def read_types(inputs: Inputs, study: MarketStudy, quotes: Quotes, used: Collection[str]) -> dict[str, NamedType]:
    """The types without a fault. Of the technologies, only those that are `used` have to suit a market."""
    types = {}
    for name, keys in study.types.items():
        written = inputs.document.data["types"][name]
        types[name] = NamedType(("types", name), keys, {field: written[field] for field in keys.model_fields_set})
        if name in study.technologies:
            inputs.fault(("types", name), f'"{name}" is one of the technologies too; keep one of the two')
    chosen = {name: item for name, item in study.technologies.items() if name in used and name not in types}
    if used and (unused := [name for name in study.technologies if name not in used]):
        inputs.note(f"no plant has these technologies as its type, so they are not used: {', '.join(unused)}")
    check_technologies(inputs, ("technologies",), chosen, study.commodities, "market")
    for name, technology in chosen.items():
        if converted := _converted(inputs, quotes, name, technology):
            types[name] = converted
    outputs = {chosen[name].commodities()["output"]: name for name in chosen if name in types}
    if len(outputs) > 1:
        cause = f"the market trades one form of heat, but its plants make {' and '.join(outputs)}"
        inputs.fault(("technologies", list(outputs.values())[-1], "output"), cause)
    return types


def _converted(inputs: Inputs, quotes: Quotes, name: str, technology: Technology) -> NamedType | None:
    path = ("technologies", name)
    if not isinstance(technology, Converter | HeatPump | Generator):
        cause = f"a {technology.type} cannot bid; a plant's type must be a converter, a heat_pump or a generator"
        inputs.fault((*path, "type"), cause)
        return None
    if refused := _refusals(technology):
        for key, cause in refused.items():
            inputs.fault((*path, *key.split(".")), cause)
        return None
    written = _written(technology)
    try:
        keys = PlantType.model_validate(written)
    except ValidationError as error:
        for fault in error.errors():
            inputs.fault(path, describe_fault(fault, []))
        return None
    if cause := fuel_fault(inputs, quotes, keys):
        inputs.fault((*path, "input"), cause)
    if sizes := [key for key in ("existing", "max") if key in technology.model_fields_set]:
        charged = ', and bids count "invest" on all of it' * technology.expandable
        inputs.note(f"{dotted(path)}: {' and '.join(sizes)} not used; the plants table gives the capacity{charged}")
    return NamedType(
        path,
        keys,
        written,
        opex_eur_per_mw=tidy(technology.opex_fixed * _KW_PER_MW),
        opex_eur_per_mwh=tidy(technology.opex_variable * _KW_PER_MW),
    )


def _refusals(technology: Converter | HeatPump | Generator) -> dict[str, str]:
    """By key, why the market cannot honour it."""
    refused = {key: cause for key, cause in _NOT_HONOURED.items() if getattr(technology, key, None)}
    if technology.output == ELECTRICITY:
        refused["output"] = 'a plant that bids needs heat as its "output"; electricity may be among its "coproducts"'
    if isinstance(technology, HeatPump) and not isinstance(technology.cop, float):
        key = "cop" if isinstance(technology.cop, Column) else "linear_cop" if technology.linear_cop else "grade"
        refused[key] = 'floors and caps need one COP for the year; give "cop" as a number'
    if isinstance(technology, Converter):
        others = [name for name in technology.coproducts if name != ELECTRICITY]
        refused |= {f"coproducts.{name}": "beside its heat, a plant can sell only electricity" for name in others}
    return refused


def _written(technology: Converter | HeatPump | Generator) -> dict[str, Any]:
    costs = {"invest": f"{technology.invest!r} EUR/kW", "lifetime": technology.lifetime, "upkeep": technology.upkeep}
    if isinstance(technology, Generator):
        return costs | {"availability": technology.availability}
    if isinstance(technology, HeatPump):
        return costs | {"fuel": technology.input, "efficiency": technology.cop}
    return costs | {
        "fuel": technology.input,
        "efficiency": technology.efficiency,
        "electric_efficiency": technology.coproducts.get(ELECTRICITY, 0.0),
        "availability": technology.availability,
    }
