"""Which of a study's `technologies` make up its plant, and what they are in numbers."""

import numpy as np

from heatsweep.storage.errors import suggest
from heatsweep.tasks.energy.markets import TradePrices
from heatsweep.tasks.energy.spellings import stated
from heatsweep.tasks.energy.technologies import HeatPump, Storage, Technology
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.trade import check_connections, check_technologies, note_doubtful_plant, offered
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.economy import TECHNOLOGIES
from heatsweep.tasks.kinds.network.plant_room import PlantRoom
from heatsweep.tasks.kinds.network.prices import TRADED
from heatsweep.tasks.kinds.network.study import NetworkStudy

_PATH = ("technologies",)
_STAND_INS = {"hot": 80.0, "returning": 40.0}
"""Until a design gives these temperatures."""


def plant_technologies(inputs: Inputs, study: NetworkStudy) -> dict[str, Technology]:
    """Empty if the study has only the paper's plants. Faults are noted."""
    heat = study.heat_commodity
    is_listed = TECHNOLOGIES in study.designs.plant
    if stated(study, ("designs", "plant")) and not is_listed:
        if study.technologies:
            inputs.note(f'technologies: not used, as designs.plant does not list "{TECHNOLOGIES}"')
        return {}
    for name in study.central or ():
        if name not in study.technologies and not inputs.is_faulty((*_PATH, name)):
            inputs.fault(("central",), f'"{name}" is not a technology; {suggest(name, study.technologies)}')
    available = offered(inputs, study.technologies, study.without)
    plant = available if study.central is None else _with_suppliers(study, available)
    if not any(heat in _made(item) for item in plant.values()):
        cause = f'no technology of the plant makes "{heat}"; see "technologies", "central" and "heat_commodity"'
        if is_listed:
            inputs.fault(("designs", "plant"), cause)
        elif study.technologies:
            inputs.note(f"technologies: not used, as {cause}")
        return {}
    if left_out := [name for name in available if name not in plant]:
        inputs.note(f'technologies: left out of the plant, as "central" does not list them: {", ".join(left_out)}')
    elif study.central is None and any(inputs.document.depth((*_PATH, name)) for name in plant):
        inputs.note(f'technologies: all of {", ".join(plant)} stand at the plant; "central" picks some of them')
    check_technologies(inputs, _PATH, plant, [*study.commodities, *TRADED, heat], "network")
    check_connections(inputs, _PATH, plant, ("market", "buy"), [*study.market.buy, *TRADED])
    return plant


def traded_commodities(plant: dict[str, Technology], heat: str) -> tuple[set[str], set[str]]:
    """What the plant could buy, and what it could sell. All its heat is made here, and goes into the network."""
    stored = {item.commodity for item in plant.values() if isinstance(item, Storage)}
    used = {name for item in plant.values() for name in _used(item)}
    made = {name for item in plant.values() for name in _made(item)}
    return (used | stored) - {heat}, (made | stored) - {heat}


def read_plant_room(
    timeline: Timeline, study: NetworkStudy, plant: dict[str, Technology], interest: float, prices: TradePrices
) -> PlantRoom:
    inputs = timeline.inputs
    feeding = {
        name: item for name, item in plant.items() if isinstance(item, HeatPump) and item.output == study.heat_commodity
    }
    following = {name: item.model_copy(update=_STAND_INS) for name, item in feeding.items() if item.cop is None}
    for name in feeding:
        if name in following:
            inputs.note(f"technologies.{name}.hot: each design's supply temperature takes its place")
        else:
            inputs.note(f'technologies.{name}.cop is the same at every supply temperature; "grade" would follow it')
    plant = plant | following
    timeline.add_technologies(_PATH, plant)
    inputs.faults.raise_any()
    timeline.settle()
    room = PlantRoom(
        heat=study.heat_commodity,
        interest=interest,
        commodities=tuple(sorted({name for item in plant.values() for name in item.commodities().values()})),
        equipment={name: item.equipment(interest, timeline.steps) for name, item in plant.items()},
        heat_pumps=following,
        source_c={name: timeline.steps(item.cold, "degC") for name, item in following.items()},
    )
    note_doubtful_plant(inputs, room.site(np.zeros(len(timeline.hours)), prices), plant, timeline.steps)
    return room


def _with_suppliers(study: NetworkStudy, available: dict[str, Technology]) -> dict[str, Technology]:
    """Those in `central`, and those that make an input of theirs which cannot be bought, such as waste heat."""
    names = set(study.central or ()) & available.keys()
    at_hand = {*study.market.buy, *TRADED, study.heat_commodity}
    while True:
        lacking = {commodity for name in names for commodity in _used(available[name])} - at_hand
        suppliers = {name for name, item in available.items() if _made(item) & lacking}
        if suppliers <= names:
            return {name: item for name, item in available.items() if name in names}
        names |= suppliers


def _made(technology: Technology) -> set[str]:
    return {name for key, name in technology.commodities().items() if key.startswith(("output", "coproducts"))}


def _used(technology: Technology) -> set[str]:
    return {name for key, name in technology.commodities().items() if key in ("input", "draws")}
