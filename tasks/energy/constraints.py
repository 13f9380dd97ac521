"""The constraints of a site in Pyomo, one function a family. Steps are one hour long, so kW and kWh add up."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from heatsweep.tasks.energy.limits import SiteLimits
from heatsweep.tasks.energy.site import LEAST_LOAD_KW, Link, Plant, Reservoir, Site


@dataclass(frozen=True)
class Terms:
    """For each commodity and step, what flows."""

    sources: dict[str, list[list[Any]]]
    """What is bought or made."""
    others: dict[str, list[list[Any]]]
    """All else, with a minus sign on what flows out."""


def build(site: Site, limits: SiteLimits) -> Any:
    model = pyo.ConcreteModel()
    model.step = pyo.RangeSet(0, site.steps - 1)
    terms = Terms(*({commodity: [[] for _ in model.step] for commodity in site.commodities} for _ in range(2)))
    _sizing(model, site, limits)
    _trade(model, site, terms)
    _plants(model, site, terms)
    _ramps(model, site)
    _commitment(model, site, limits)
    _credits(model, site, terms)
    _storages(model, site, terms)
    _one_thing_at_a_time(model, site, terms, limits)
    _demand_choices(model, site, terms)
    _savings(model, site, terms)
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


def _load_kw(site: Site, name: str) -> list[float]:
    load_kw = site.demands[name].load_kw
    return np.where(load_kw < LEAST_LOAD_KW, 0.0, load_kw).tolist()


def _sizing(model: Any, site: Site, limits: SiteLimits) -> None:
    """The capacity added: 0 ≤ capacity ≤ max − existing. Where building has a fixed cost, capacity ≤ M × built.

    M is the most that can be of use. Where that is far above the loads, the row is left out, and the program's
    indicators alone make a search pay for what it uses.
    """
    lumpy = [name for name, item in site.equipment.items() if item.sizing.invest_fixed_eur]
    most = {name: item.sizing.most_added for name, item in site.equipment.items()}
    most |= {name: limits.most_added(name) for name in (*lumpy, *_switched(site))}
    model.capacity = pyo.Var(list(most), bounds=lambda _, name: (0, most[name] if math.isfinite(most[name]) else None))
    model.built = pyo.Var(lumpy, domain=pyo.Binary, bounds=lambda _, name: (0, int(most[name] > 0)))
    # Held at one, it carries the running costs of what exists.
    has_constant = any(item.sizing.existing and item.sizing.opex_eur for item in site.equipment.values())
    model.one = pyo.Var(range(has_constant), bounds=(1, 1))
    model.only_if_built = pyo.Constraint(
        [name for name in lumpy if limits.is_tight(most[name])],
        rule=lambda m, name: m.capacity[name] <= most[name] * m.built[name],
    )


def _switched(site: Site) -> list[str]:
    """The plants that are on or off as a whole."""
    return [name for name, plant in _of_type(site, Plant).items() if plant.commitment and plant.commitment.on_off]


def _trade(model: Any, site: Site, terms: Terms) -> None:
    """bought − sold ≤ Σ capacity of the commodity's connections, if it has any.

    What is bought only to be sold passes no connection. So where that pays, it shows as a gain without limit.
    """
    model.bought = pyo.Var(site.buys, model.step, domain=pyo.NonNegativeReals)
    model.sold = pyo.Var(site.sells, model.step, domain=pyo.NonNegativeReals)
    for (commodity, step), bought in model.bought.items():
        terms.sources[commodity][step].append(bought)
    for (commodity, step), sold in model.sold.items():
        terms.others[commodity][step].append(-sold)
    links: dict[str, list[Any]] = {}
    for name, link in _of_type(site, Link).items():
        links.setdefault(link.commodity, []).append(_size(model, site, name))

    def connection_limit(m: Any, commodity: str, step: int) -> Any:
        sold = m.sold[commodity, step] if commodity in site.sells else 0
        return m.bought[commodity, step] - sold <= sum(links[commodity])

    model.connection_limit = pyo.Constraint(list(links), model.step, rule=connection_limit)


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
            side = terms.sources if flow[step] > 0 else terms.others
            side[commodity][step].append(float(flow[step]) * output)


def _ramps(model: Any, site: Site) -> None:
    """ramped[t] ≥ output[t] − output[t−1]: only rises count."""
    index = ([name for name, plant in _of_type(site, Plant).items() if plant.counts_ramps], model.step)
    model.ramped = pyo.Var(*index, domain=pyo.NonNegativeReals)
    model.ramp = pyo.Constraint(
        *index,
        rule=lambda m, name, t: m.ramped[name, t] >= _output(m, name, t) - _output(m, name, _shifted(site, t, -1)),
    )


def _commitment(model: Any, site: Site, limits: SiteLimits) -> None:
    """min_load × online ≤ output ≤ availability × online, online ≤ capacity, started[t] ≥ online[t] − online[t−1].

    With binaries, capacity − M × (1 − on) ≤ online ≤ M × on, so that `online` is the whole capacity or nothing.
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
    most = {name: plants[name].sizing.existing + limits.most_added(name) for name in _switched(site)}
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
        terms.others[commodity][step].append(-credited)


def _storages(model: Any, site: Site, terms: Terms) -> None:
    """level[t+1] = (1 − loss) × level[t] + η_charge × charged[t] − discharged[t] / η_discharge, level ≤ capacity.

    The last hour of each cycle leads back to its first. With a C-rate, charged + discharged ≤ c_rate × capacity.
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
    model.rate_limit = pyo.Constraint(
        [name for name, storage in storages.items() if storage.c_rate is not None],
        model.step,
        rule=lambda m, name, t: m.charged[name, t] + m.discharged[name, t] <= storages[name].c_rate * size[name],
    )
    for (name, step), charged in model.charged.items():
        terms.others[storages[name].commodity][step] += [model.discharged[name, step], -charged]


def _one_thing_at_a_time(model: Any, site: Site, terms: Terms, limits: SiteLimits) -> None:
    """What every storage meets that either charges or discharges, for those whose losses could be a gain:

    η_charge × charged[t] ≤ level[t+1]                    it keeps what it charges,
    level[t+1] + discharged[t] / η_discharge ≤ capacity   it had room for what it discharges,
    charged[t] + discharged[t] ≤ max_power,
    charged[t] ≤ what the rest of the site gives.

    That leaves an LP no more than hours that take turns could do. The program's exclusive pairs forbid the rest.
    """
    storages = _of_type(site, Reservoir)
    tied = {
        name: storage
        for name, storage in storages.items()
        if storage.commodity in limits.worth_wasting and storage.charge_efficiency * storage.discharge_efficiency < 1
    }

    def keeps(m: Any, name: str, step: int) -> Any:
        return tied[name].charge_efficiency * m.charged[name, step] <= m.level[name, _shifted(site, step, 1)]

    def had_room(m: Any, name: str, step: int) -> Any:
        taken = m.discharged[name, step] / tied[name].discharge_efficiency
        return m.level[name, _shifted(site, step, 1)] + taken <= _size(m, site, name)

    def from_the_rest(m: Any, name: str, step: int) -> Any:
        commodity = tied[name].commodity
        others = [other for other, storage in storages.items() if other != name and storage.commodity == commodity]
        given = sum(terms.sources[commodity][step]) + sum(m.discharged[other, step] for other in others)
        return m.charged[name, step] <= given

    model.keeps_what_it_charges = pyo.Constraint(list(tied), model.step, rule=keeps)
    model.had_room = pyo.Constraint(list(tied), model.step, rule=had_room)
    model.shared_power = pyo.Constraint(
        [name for name, storage in tied.items() if storage.max_power_kw is not None],
        model.step,
        rule=lambda m, name, t: m.charged[name, t] + m.discharged[name, t] <= tied[name].max_power_kw,
    )
    model.from_the_rest = pyo.Constraint(
        [name for name, storage in tied.items() if storage.commodity not in site.fed_in], model.step, rule=from_the_rest
    )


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
            for step, load_kw in enumerate(_load_kw(site, name)):
                terms.others[commodity][step].append(-load_kw * taken)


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
        for step, load_kw in enumerate(_load_kw(site, name)):
            terms.others[commodity][step].append(load_kw * model.saved[name])


def _balances(model: Any, site: Site, terms: Terms) -> None:
    """bought − sold + produced − consumed + discharged − charged − demand = 0, for each commodity and step."""
    # Held at zero; it keeps a row for a commodity that nothing can supply, so that its shortfall can be named.
    model.nothing = pyo.Var(bounds=(0, 0))

    def balance(m: Any, commodity: str, step: int) -> Any:
        return sum(terms.sources[commodity][step] + terms.others[commodity][step], m.nothing) == 0

    model.balance = pyo.Constraint(site.commodities, model.step, rule=balance)
