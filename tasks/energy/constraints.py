"""The constraints of a site in Pyomo, one function a family. Steps are one hour long, so kW and kWh add up."""

import math
from typing import Any

import pyomo.environ as pyo

from heatsweep.tasks.energy.site import Link, Plant, Reservoir, Site

Terms = dict[str, list[list[Any]]]
"""For each commodity and step, what flows in (+) and out (−)."""


def build(site: Site) -> Any:
    model = pyo.ConcreteModel()
    model.step = pyo.RangeSet(0, site.steps - 1)
    terms: Terms = {commodity: [[] for _ in model.step] for commodity in site.commodities}
    for family in (_sizing, _trade, _plants, _storages, _demand_choices, _balances):
        family(model, site, terms)
    return model


def _of_type(site: Site, wanted: type) -> dict[str, Any]:
    return {name: item for name, item in site.equipment.items() if isinstance(item, wanted)}


def _sizing(model: Any, site: Site, terms: Terms) -> None:
    """0 ≤ capacity ≤ max, and capacity ≤ max × built where building has a fixed cost."""
    most = {name: item.sizing.max_capacity for name, item in site.equipment.items()}
    lumpy = [name for name, item in site.equipment.items() if item.sizing.invest_fixed_eur]
    model.capacity = pyo.Var(list(most), bounds=lambda _, name: (0, most[name] if math.isfinite(most[name]) else None))
    model.built = pyo.Var(lumpy, domain=pyo.Binary, bounds=lambda _, name: (0, int(most[name] > 0)))
    model.only_if_built = pyo.Constraint(lumpy, rule=lambda m, name: m.capacity[name] <= most[name] * m.built[name])


def _trade(model: Any, site: Site, terms: Terms) -> None:
    """bought ≤ Σ capacity of the commodity's connections, if it has any."""
    model.bought = pyo.Var(site.buys, model.step, domain=pyo.NonNegativeReals)
    model.sold = pyo.Var(site.sells, model.step, domain=pyo.NonNegativeReals)
    for (commodity, step), bought in model.bought.items():
        terms[commodity][step].append(bought)
    for (commodity, step), sold in model.sold.items():
        terms[commodity][step].append(-sold)
    links: dict[str, list[Any]] = {}
    for name, link in _of_type(site, Link).items():
        links.setdefault(link.commodity, []).append(model.capacity[name])
    model.connection_limit = pyo.Constraint(
        list(links), model.step, rule=lambda m, commodity, step: m.bought[commodity, step] <= sum(links[commodity])
    )


def _plants(model: Any, site: Site, terms: Terms) -> None:
    """output ≤ availability × capacity; each commodity gets its flow × output."""
    plants = _of_type(site, Plant)
    share = {name: plant.availability.tolist() for name, plant in plants.items()}
    running = [(name, step) for name in plants for step in model.step if share[name][step] > 0]
    model.output = pyo.Var(running, domain=pyo.NonNegativeReals)
    model.output_limit = pyo.Constraint(
        running, rule=lambda m, name, step: m.output[name, step] <= share[name][step] * m.capacity[name]
    )
    for (name, step), output in model.output.items():
        for commodity, flow in plants[name].flows.items():
            terms[commodity][step].append(float(flow[step]) * output)


def _storages(model: Any, site: Site, terms: Terms) -> None:
    """level[t+1] = (1 − loss) × level[t] + η_charge × charged[t] − discharged[t] / η_discharge, level ≤ capacity.

    The last hour of each cycle leads back to its first. There is no power limit. But a site that is paid to
    consume could burn any amount by charging and discharging at once, so there η_charge × charged ≤ capacity, which
    every storage that does one thing at a time meets anyway.
    """
    storages = _of_type(site, Reservoir)
    index = (list(storages), model.step)
    model.charged = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.discharged = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.level = pyo.Var(*index, domain=pyo.NonNegativeReals)

    def carried_over(m: Any, name: str, step: int) -> Any:
        storage = storages[name]
        following = step - step % site.cycle_steps + (step + 1) % site.cycle_steps
        return m.level[name, following] == (
            (1 - storage.loss_per_hour) * m.level[name, step]
            + storage.charge_efficiency * m.charged[name, step]
            - m.discharged[name, step] / storage.discharge_efficiency
        )

    model.carried_over = pyo.Constraint(*index, rule=carried_over)
    model.level_limit = pyo.Constraint(*index, rule=lambda m, name, step: m.level[name, step] <= m.capacity[name])
    if site.paid_to_consume:
        model.charge_limit = pyo.Constraint(
            *index, rule=lambda m, name, t: storages[name].charge_efficiency * m.charged[name, t] <= m.capacity[name]
        )
    for (name, step), charged in model.charged.items():
        terms[storages[name].commodity][step] += [model.discharged[name, step], -charged]


def _demand_choices(model: Any, site: Site, terms: Terms) -> None:
    """A demand with several commodities takes exactly one of them, for the whole year."""
    choices = {name: demand for name, demand in site.demands.items() if len(demand.commodities) > 1}
    options = [(name, commodity) for name, demand in choices.items() for commodity in demand.commodities]
    model.served_by = pyo.Var(options, domain=pyo.Binary)
    model.one_commodity = pyo.Constraint(
        list(choices), rule=lambda m, name: sum(m.served_by[name, option] for option in choices[name].commodities) == 1
    )
    for name, demand in site.demands.items():
        for commodity in demand.commodities:
            taken = model.served_by[name, commodity] if name in choices else 1
            for step, load_kw in enumerate(demand.load_kw.tolist()):
                terms[commodity][step].append(-load_kw * taken)


def _balances(model: Any, site: Site, terms: Terms) -> None:
    """bought − sold + produced − consumed + discharged − charged − demand = 0, for each commodity and step."""
    # Held at zero; it keeps a row for a commodity that nothing can supply, so that its shortfall can be named.
    model.nothing = pyo.Var(bounds=(0, 0))
    model.balance = pyo.Constraint(
        site.commodities, model.step, rule=lambda m, commodity, step: sum(terms[commodity][step], m.nothing) == 0
    )
