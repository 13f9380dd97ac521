"""The one-node energy system, with the grid's surcharge on central heat as the parameter of its objective."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Plant, Reservoir, Site, capacity_unit
from heatsweep.tasks.kinds.extent.tables import Rows
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.problem import ParametricProblem

BOUGHT, SOLD = "(bought)", "(sold)"
UNBOUNDED = 'something earns without limit; give the technology that sells a "max"'

Reading = tuple[str, str | None]
"""(technology, None) is its capacity, and (technology, `BOUGHT` or `SOLD`, commodity) a year's net kWh given."""

_last_model: dict[str, SiteModel] = {}


@dataclass(frozen=True)
class TownSystem:
    site: Site
    heat: str
    central: tuple[str, ...]
    buy_eur_per_kwh: dict[str, Floats]
    sell_eur_per_kwh: dict[str, Floats]
    co2_t_per_kwh: dict[str, float]

    @property
    def heat_kwh(self) -> float:
        return float(self.site.demands[self.heat].load_kw @ self.site.hours)


def model_of(site: Site) -> SiteModel:
    """A year takes seconds to build, and the points of a price sweep share it, so the last one is kept."""
    if (key := fingerprint(site)) not in _last_model:
        _last_model.clear()
        _last_model[key] = SiteModel(site)
    return _last_model[key]


def problem(model: SiteModel, system: TownSystem) -> tuple[ParametricProblem, list[Reading]]:
    """Minimise the yearly cost + surcharge × central heat. Also what the reading `yearly` of a plan holds."""
    readings = yearly_readings(model)
    central = model.total([np.maximum(readings[name, system.heat], 0) for name in system.central])
    costs = np.array([yearly_cost_eur(model, system), central])
    yearly = sparse.csr_array(np.array(list(readings.values())))
    return ParametricProblem(model.program, costs, 1, model.total([]), {"yearly": yearly}), list(readings)


def yearly_cost_eur(model: SiteModel, system: TownSystem) -> Floats:
    trade = [model.yearly(model.bought[name], price) for name, price in system.buy_eur_per_kwh.items()]
    trade += [model.yearly(model.sold[name], -price) for name, price in system.sell_eur_per_kwh.items()]
    return model.equipment_eur() + model.total(trade)


def plan_rows(system: TownSystem, plan: dict[Reading, float]) -> tuple[Rows, Rows, float]:
    """The rows of `technologies` and `flows`, and the emissions in t."""
    site = system.site
    technologies = [
        {
            "technology": name,
            "central": name in system.central,
            "capacity": round(item.sizing.existing + plan[name, None], 1),
            "unit": capacity_unit(item),
            "heat_kwh": plan.get((name, system.heat), 0.0),
        }
        for name, item in site.equipment.items()
    ]
    kwh = plan | {("(demand)", name): -demand.load_kw @ site.hours for name, demand in site.demands.items()}
    flows = [{"commodity": what, "technology": who, "kwh": value} for (who, what), value in kwh.items() if what]
    return technologies, flows, sum(plan[BOUGHT, name] * co2 for name, co2 in system.co2_t_per_kwh.items())


def yearly_readings(model: SiteModel) -> dict[Reading, Floats]:
    readings: dict[Reading, Floats] = {}
    for name, item in model.site.equipment.items():
        readings[name, None] = model.reading(model.capacity[name])
        if isinstance(item, Reservoir):
            readings[name, item.commodity] = model.yearly(model.discharged[name]) - model.yearly(model.charged[name])
        elif isinstance(item, Plant):
            columns = model.output.get(name, np.zeros(0, np.intp))
            for commodity, flow in item.flows.items():
                readings[name, commodity] = model.reading(columns, (flow * model.site.hours)[item.availability > 0])
    readings |= {(BOUGHT, name): model.yearly(columns) for name, columns in model.bought.items()}
    return readings | {(SOLD, name): -model.yearly(columns) for name, columns in model.sold.items()}
