"""A building of a pricing study as a PyPSA network, built and solved anew for each set of prices."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa

from heatsweep.tasks.energy.site import Link, Plant, Reservoir, Site

LARGE_KW = 1e4


def pypsa_cost(site: Site, buy: dict[str, float], sell: dict[str, float], subsidy: float) -> float:
    """The yearly cost at these prices, which include any tax. Typical days are investment-free 24-hour cycles."""
    logging.disable(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = _network(site, buy, sell, subsidy)
        model = network.optimize.create_model()
        _add_binaries_and_cycles(network, model, site, subsidy)
        model.solve("highs", io_api="direct", threads=1, output_flag=False)
    return float(model.objective.value)


def _rate(item: Plant | Link | Reservoir, subsidy: float) -> float:
    return item.sizing.annuity * (1 - subsidy * item.sizing.subsidised) + item.sizing.upkeep


def _network(site: Site, buy: dict[str, float], sell: dict[str, float], subsidy: float) -> pypsa.Network:
    network = pypsa.Network(snapshots=pd.RangeIndex(site.steps))
    network.snapshot_weightings["objective"] = site.hours
    network.add("Bus", [*site.commodities, "outside", "nature"])
    network.add("Generator", "nature", bus="nature", p_nom=LARGE_KW)
    network.add("Generator", "outside", bus="outside", p_nom=LARGE_KW, p_min_pu=-1)
    connected = {item.commodity for item in site.equipment.values() if isinstance(item, Link)}
    for commodity in set(buy) - connected:
        network.add(
            "Link", f"buy {commodity}", bus0="outside", bus1=commodity, p_nom=LARGE_KW, marginal_cost=buy[commodity]
        )
    for commodity, price in sell.items():
        network.add("Link", f"sell {commodity}", bus0=commodity, bus1="outside", p_nom=LARGE_KW, marginal_cost=-price)
    for name, item in site.equipment.items():
        cost, most = item.sizing.invest_eur * _rate(item, subsidy), item.sizing.max_capacity
        sized = {"p_nom_extendable": True, "p_nom_max": most, "capital_cost": cost}
        if isinstance(item, Link):
            network.add("Link", name, bus0="outside", bus1=item.commodity, marginal_cost=buy[item.commodity], **sized)
        elif isinstance(item, Plant):
            ports = {}
            for port, (commodity, flow) in enumerate(item.flows.items(), 1):
                ports |= {f"bus{port}": commodity, f"efficiency{port if port > 1 else ''}": flow}
            network.add("Link", name, bus0="nature", p_max_pu=item.availability, **ports, **sized)
        else:
            network.add("Bus", name)
            network.add("Store", name, bus=name, e_nom_extendable=True, e_nom_max=most, capital_cost=cost)
            for way, ends, share in (
                ("in", (item.commodity, name), item.charge_efficiency),
                ("out", (name, item.commodity), item.discharge_efficiency),
            ):
                network.add("Link", f"{name} {way}", bus0=ends[0], bus1=ends[1], efficiency=share, p_nom=LARGE_KW)
    for name, demand in site.demands.items():
        network.add("Bus", f"{name} load")
        network.add("Load", name, bus=f"{name} load", p_set=demand.load_kw)
        for commodity in demand.commodities:
            network.add("Link", f"{name} by {commodity}", bus0=commodity, bus1=f"{name} load", p_nom=LARGE_KW)
    return network


def _add_binaries_and_cycles(network: pypsa.Network, model, site: Site, subsidy: float) -> None:
    """PyPSA has no fixed investment costs, no choice for a whole year, and no storage that cycles each day."""
    model.remove_constraints("Store-energy_balance")
    before = np.arange(site.steps) - 1 + 24 * (np.arange(site.steps) % 24 == 0)
    for name, item in site.equipment.items():
        if isinstance(item, Reservoir):
            level, out = model["Store-e"].sel(name=name), model["Store-p"].sel(name=name)
            earlier = level.isel(snapshot=before).assign_coords(snapshot=network.snapshots)
            model.add_constraints(level - (1 - item.loss_per_hour) * earlier + out == 0)
        elif item.sizing.invest_fixed_eur:
            built = model.add_variables(binary=True, name=f"built {name}")
            model.add_constraints(model["Link-p_nom"].sel(name=name) <= item.sizing.max_capacity * built)
            model.objective = model.objective.expression + item.sizing.invest_fixed_eur * _rate(item, subsidy) * built
    for name, demand in site.demands.items():
        for commodity in demand.commodities[1:]:
            taken = model.add_variables(binary=True, name=f"{name} by {commodity}")
            load = pd.Series(demand.load_kw, network.snapshots)
            model.add_constraints(model["Link-p"].sel(name=f"{name} by {commodity}") == taken * load)
