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
    for family in (_sizing, _trade, _plants, _ramps, _commitment, _credits, _storages, _demand_choices, _savings):
        family(model, site, terms)
    _balances(model, site, terms)
    return model


def _of_type(site: Site, wanted: type) -> dict[str, Any]:
    return {name: item for name, item in site.equipment.items() if isinstance(item, wanted)}


def _size(model: Any, site: Site, name: str) -> Any:
    """The capacity that exists and that which is added."""
    existing = site.equipment[name].sizing.existing
    return existing + model.capacity[name] if existing else model.capacity[name]


def _shifted(site: Site, step: int, by: int) -> int:
    """The last step of each cycle leads back to its first."""
    return step - step % site.cycle_steps + (step + by) % site.cycle_steps


def _output(model: Any, name: str, step: int) -> Any:
    runs = (name, step) in model.output
    return model.output[name, step] if runs else 0.0


def _sizing(model: Any, site: Site, terms: Terms) -> None:
    """The capacity added: 0 ≤ capacity ≤ max − existing, and that × built where building has a fixed cost."""
    most = {name: item.sizing.most_added for name, item in site.equipment.items()}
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
        links.setdefault(link.commodity, []).append(_size(model, site, name))
    model.connection_limit = pyo.Constraint(
        list(links), model.step, rule=lambda m, commodity, step: m.bought[commodity, step] <= sum(links[commodity])
    )


def _plants(model: Any, site: Site, terms: Terms) -> None:
    """output ≤ availability × capacity; each commodity gets its flow × output."""
    plants = _of_type(site, Plant)
    share = {name: plant.availability.tolist() for name, plant in plants.items()}
    running = [(name, step) for name in plants for step in model.step if share[name][step] > 0]
    model.output = pyo.Var(running, domain=pyo.NonNegativeReals)
    size = {name: _size(model, site, name) for name in plants}
    model.output_limit = pyo.Constraint(
        [(name, step) for name, step in running if not plants[name].commitment],
        rule=lambda m, name, step: m.output[name, step] <= share[name][step] * size[name],
    )
    for (name, step), output in model.output.items():
        for commodity, flow in plants[name].flows.items():
            terms[commodity][step].append(float(flow[step]) * output)


def _ramps(model: Any, site: Site, terms: Terms) -> None:
    """ramped[t] ≥ output[t] − output[t−1]: only rises count."""
    index = ([name for name, plant in _of_type(site, Plant).items() if plant.counts_ramps], model.step)
    model.ramped = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.ramp = pyo.Constraint(
        *index,
        rule=lambda m, name, t: m.ramped[name, t] >= _output(m, name, t) - _output(m, name, _shifted(site, t, -1)),
    )


def _commitment(model: Any, site: Site, terms: Terms) -> None:
    """min_load × online ≤ output ≤ availability × online, online ≤ capacity, started[t] ≥ online[t] − online[t−1].

    With binaries, capacity − max × (1 − on) ≤ online ≤ max × on, so that `online` is the whole capacity or nothing.
    """
    plants = {name: plant for name, plant in _of_type(site, Plant).items() if plant.commitment}
    index = (list(plants), model.step)
    size = {name: _size(model, site, name) for name in plants}
    model.online = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.started = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.online_limit = pyo.Constraint(*index, rule=lambda m, name, t: m.online[name, t] <= size[name])
    model.only_if_online = pyo.Constraint(
        [(name, step) for name, step in model.output if name in plants],
        rule=lambda m, name, t: m.output[name, t] <= float(plants[name].availability[t]) * m.online[name, t],
    )
    model.min_load = pyo.Constraint(
        *index, rule=lambda m, name, t: plants[name].commitment.min_load * m.online[name, t] <= _output(m, name, t)
    )
    model.start = pyo.Constraint(
        *index, rule=lambda m, name, t: m.started[name, t] >= m.online[name, t] - m.online[name, _shifted(site, t, -1)]
    )
    most = {name: plant.sizing.max_capacity for name, plant in plants.items() if plant.commitment.on_off}
    index = (list(most), model.step)
    model.on = pyo.Var(*index, domain=pyo.Binary)
    model.none_if_off = pyo.Constraint(*index, rule=lambda m, name, t: m.online[name, t] <= most[name] * m.on[name, t])
    model.all_if_on = pyo.Constraint(
        *index, rule=lambda m, name, t: m.online[name, t] >= size[name] - most[name] * (1 - m.on[name, t])
    )


def _credits(model: Any, site: Site, terms: Terms) -> None:
    """credited ≤ what renewable plants make in that step. It leaves the site beside `sold`."""
    index = (site.credited, model.step)
    plants = {name: plant for name, plant in _of_type(site, Plant).items() if plant.renewable}

    def only_renewable(m: Any, commodity: str, step: int) -> Any:
        flows = {
            name: float(plant.flows[commodity][step]) for name, plant in plants.items() if commodity in plant.flows
        }
        made = sum(flow * _output(m, name, step) for name, flow in flows.items() if flow > 0)
        return m.credited[commodity, step] <= made

    model.credited = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.only_renewable = pyo.Constraint(*index, rule=only_renewable)
    for (commodity, step), credited in model.credited.items():
        terms[commodity][step].append(-credited)


def _storages(model: Any, site: Site, terms: Terms) -> None:
    """level[t+1] = (1 − loss) × level[t] + η_charge × charged[t] − discharged[t] / η_discharge, level ≤ capacity.

    The last hour of each cycle leads back to its first. The power is limited only by `max_power_kw`. But a site that
    is paid to consume could burn any amount by charging and discharging at once, so there η_charge × charged ≤
    capacity, which every storage that does one thing at a time meets anyway.
    """
    storages = _of_type(site, Reservoir)
    index = (list(storages), model.step)
    size = {name: _size(model, site, name) for name in storages}
    model.charged = pyo.Var(*index, bounds=lambda _, name, step: (0, storages[name].max_power_kw))
    model.discharged = pyo.Var(*index, bounds=lambda _, name, step: (0, storages[name].max_power_kw))
    model.level = pyo.Var(*index, domain=pyo.NonNegativeReals)

    def carried_over(m: Any, name: str, step: int) -> Any:
        storage = storages[name]
        return m.level[name, _shifted(site, step, 1)] == (
            (1 - storage.loss_per_hour) * m.level[name, step]
            + storage.charge_efficiency * m.charged[name, step]
            - m.discharged[name, step] / storage.discharge_efficiency
        )

    model.carried_over = pyo.Constraint(*index, rule=carried_over)
    model.level_limit = pyo.Constraint(*index, rule=lambda m, name, step: m.level[name, step] <= size[name])
    if site.unwanted:
        model.charge_limit = pyo.Constraint(
            *index, rule=lambda m, name, t: storages[name].charge_efficiency * m.charged[name, t] <= size[name]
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


def _savings(model: Any, site: Site, terms: Terms) -> None:
    """0 ≤ block ≤ its largest share, saved = Σ block, and the demand of each step falls by saved × load."""
    demands = {name: demand for name, demand in site.demands.items() if demand.savings}
    blocks = {(name, at): (0, most) for name, demand in demands.items() for at, most in enumerate(demand.savings)}
    model.block = pyo.Var(list(blocks), bounds=blocks)
    model.saved = pyo.Var(list(demands), bounds=lambda _, name: (0, sum(demands[name].savings)))
    model.sum_of_blocks = pyo.Constraint(
        list(demands), rule=lambda m, name: m.saved[name] == sum(m.block[at] for at in blocks if at[0] == name)
    )
    for name, demand in demands.items():
        (commodity,) = demand.commodities
        for step, load_kw in enumerate(demand.load_kw.tolist()):
            terms[commodity][step].append(load_kw * model.saved[name])


def _balances(model: Any, site: Site, terms: Terms) -> None:
    """bought − sold + produced − consumed + discharged − charged − demand = 0, for each commodity and step."""
    # Held at zero; it keeps a row for a commodity that nothing can supply, so that its shortfall can be named.
    model.nothing = pyo.Var(bounds=(0, 0))
    model.balance = pyo.Constraint(
        site.commodities, model.step, rule=lambda m, commodity, step: sum(terms[commodity][step], m.nothing) == 0
    )
