"""The one-node energy system, with the grid's surcharge on central heat as the parameter of its objective."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Plant, Site
from heatsweep.tasks.solver.program import Floats


@dataclass(frozen=True)
class System:
    site: Site
    heat: str
    central: tuple[str, ...]
    buy_eur_per_kwh: dict[str, Floats]
    sell_eur_per_kwh: dict[str, Floats]


def heat_kwh(model: SiteModel, system: System, name: str) -> Floats:
    """A reading: the heat that a technology makes in a year."""
    plant = system.site.equipment[name]
    if not isinstance(plant, Plant) or system.heat not in plant.flows or name not in model.output:
        return model.total([])
    made = np.maximum(plant.flows[system.heat], 0) * system.site.hours
    return model.reading(model.output[name], made[plant.availability > 0])


def costs(model: SiteModel, system: System) -> Floats:
    """Two readings: the yearly cost without the grid, and the central heat, on which the surcharge is paid."""
    trade = [model.yearly(model.bought[name], price) for name, price in system.buy_eur_per_kwh.items()]
    trade += [model.yearly(model.sold[name], -price) for name, price in system.sell_eur_per_kwh.items()]
    central = model.total([heat_kwh(model, system, name) for name in system.central])
    return np.array([model.equipment_eur() + model.total(trade), central])
