"""The task that sizes and runs the study's own technologies for one simulated year, at the least cost."""

from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.energy.markets import TradePrices
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import capacity_unit
from heatsweep.tasks.kinds.network.plant_room import PlantRoom
from heatsweep.tasks.kinds.network.years import read_year
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import judge
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.optimum import Tolerance

GAP = 1e-4

_SCHEMAS = {
    "plant_bill": pa.schema(
        {"status": pa.string(), "gap": pa.float64(), "cause": pa.string()}
        | dict.fromkeys(("equipment_eur", "running_eur", "gas_mwh"), pa.float64())
    ),
    "plant_sizes": pa.schema(
        {"technology": pa.string(), "unit": pa.string()}
        | dict.fromkeys(("capacity", "added", "heat_mwh", "cost_eur"), pa.float64())
    ),
    "plant_hours": pa.schema({"technology": pa.string(), "hour": pa.int16(), "heat_kw": pa.float32()}),
}
_UNBOUNDED = 'the profit has no limit, as a technology earns more than it costs; give it a "max"'


def size_plant(room: PlantRoom, prices: TradePrices, simulation: str, earlier: Earlier) -> Result:
    """Minimises equipment + purchases − sales. A design that is infeasible already is not worth the seconds."""
    tables = {name: schema.empty_table() for name, schema in _SCHEMAS.items()}
    year = read_year(earlier, simulation)
    if year is None or not year.summary["feasible"]:
        return Result(tables)
    model = SiteModel(room.at(year.supply_c, year.return_c).site(year.heat_kw, prices))
    trade = [model.yearly(model.bought[name], price) for name, price in prices.paid.items()]
    trade += [model.yearly(model.sold[name], -price) for name, price in prices.earned.items()]
    cost = model.equipment_eur() + model.total(trade)
    found = optimise(model.program, cost, GAP)
    verdict = judge(model.program, cost, found, Tolerance(GAP), model.name_of)
    bill: dict[str, Any] = {"status": verdict.status, "cause": verdict.cause}
    if verdict.status == "infeasible":
        bill["cause"] = f"the technologies cannot meet the load: {explain_shortfall(model)}"
    elif verdict.status == "unbounded":
        bill["cause"] = _UNBOUNDED
    elif verdict.has_plan and found.x is not None:
        x = found.x
        running_eur = model.total([*trade, *map(model.operation_eur, room.equipment)]) @ x
        bill["gap"] = verdict.gap
        bill["running_eur"] = running_eur
        bill["equipment_eur"] = cost @ x - running_eur
        bill["gas_mwh"] = x[model.bought["gas"]].sum() / 1000 if "gas" in model.bought else 0.0
        tables |= _plan(model, room.heat, x)
    tables["plant_bill"] = pa.Table.from_pylist([bill], _SCHEMAS["plant_bill"])
    return Result(tables, solves=found.solves)


def read_plant_bill(earlier: Earlier, key: str) -> dict[str, Any] | None:
    """None for a design that was not sized."""
    return next(iter(earlier.read(key, "plant_bill", _SCHEMAS["plant_bill"].names).to_pylist()), None)


def _plan(model: SiteModel, heat: str, x: np.ndarray) -> dict[str, pa.Table]:
    steps = model.site.steps
    sizes = []
    hours = []
    for name, item in model.site.equipment.items():
        heat_kw = model.flows_kw(name, x).get(heat, np.zeros(steps))
        added = max(float(x[model.capacity[name]]), 0.0)
        sizes.append(
            {
                "technology": name,
                "unit": capacity_unit(item),
                "capacity": item.sizing.existing + added,
                "added": added,
                "heat_mwh": heat_kw.sum() / 1000,
                "cost_eur": model.yearly_eur(name) @ x,
            }
        )
        columns = [[name] * steps, np.arange(steps, dtype=np.int16), heat_kw.astype(np.float32)]
        hours.append(pa.table(columns, schema=_SCHEMAS["plant_hours"]))
    return {"plant_sizes": pa.Table.from_pylist(sizes, _SCHEMAS["plant_sizes"]), "plant_hours": pa.concat_tables(hours)}
