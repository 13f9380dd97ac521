"""A supply case built from PyPSA's own components, in MW, and solved by HiGHS with its default settings.

It shares with heatsweep only the numbers read from the study. Binaries are not supported.
"""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa

from heatsweep.tasks.energy.site import Plant, Reservoir

KILO = 1000.0
UNLIMITED_MW = 1e4


def solph_study(path):
    """A plant for the load, prices and emission factors of oemof.solph's district heating tutorial."""
    built = {"lifetime": 20, "output": "heat"}
    return {
        "kind": "supply",
        "name": "solph",
        "profiles": str(path),
        "interest": "5 %",
        "co2_price": "50 EUR/t",
        "balance": "yearly",
        "commodities": {
            "heat": {},
            "gas": {"co2": "201 g/kWh", "primary_energy": 1.1},
            "electricity": {
                "co2": {"column": "ef_om", "unit": "t/MWh"},
                "primary_energy": 1.8,
                "primary_energy_credit": 2.8,
            },
        },
        "demands": {"heat": {"column": "heat demand", "unit": "MW"}},
        "market": {
            "buy": {
                "gas": {"column": "gas price", "unit": "EUR/MWh"},
                "electricity": {"column": "el_spot_price", "unit": "EUR/MWh"},
            },
            "sell": {"electricity": {"column": "el_spot_price", "unit": "EUR/MWh"}},
            "fees": {"electricity": "30 EUR/MWh", "gas": "5 EUR/MWh"},
        },
        "technologies": {
            "boiler": built
            | {"type": "converter", "input": "gas", "efficiency": 0.95, "existing": "10 MW", "invest": "60 EUR/kW"},
            "chp": built
            | {"type": "converter", "input": "gas", "efficiency": 0.45, "coproducts": {"electricity": 0.42}}
            | {"existing": "2 MW", "invest": "900 EUR/kW", "opex_variable": "4 EUR/MWh", "ramp_cost": "3 EUR/MW"},
            "heat_pump": built | {"type": "heat_pump", "cop": 3.5, "invest": "500 EUR/kW", "upkeep": "2 %"},
            "hydro": {"type": "generator", "output": "electricity", "availability": 0.55, "max": "6 MW"}
            | {"invest": "4000 EUR/kW", "lifetime": 40},
            "tank": {"type": "storage", "commodity": "heat", "loss_per_hour": "0.1 %"}
            | {"invest": "5 EUR/kWh", "lifetime": 20},
        },
    }


def net_cost_eur(case):
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network, constant = _network(case.system, case.prices)
        _, condition = network.optimize(
            solver_name="highs",
            io_api="direct",
            solver_options={"threads": 1, "output_flag": False},
            extra_functionality=lambda network, _: _further_constraints(network, case.system, case.prices),
        )
    assert condition == "optimal", condition
    return network.objective + constant


def _network(system, prices):
    site, network, constant = system.site, pypsa.Network(), 0.0
    network.set_snapshots(range(site.steps))

    def hourly(values):
        return pd.Series(values, network.snapshots) if np.ptp(values) else float(np.mean(values))

    network.add("Bus", list(site.commodities))
    for name, demand in site.demands.items():
        network.add("Load", name, bus=name, p_set=hourly(demand.load_kw / KILO))
        peak_mw, shape = demand.load_kw.max() / KILO, demand.load_kw / demand.load_kw.max()
        for block, (share, eur) in enumerate(zip(demand.savings, prices.savings_eur_per_kwh, strict=False)):
            size = {"p_nom_extendable": True, "p_nom_max": share * peak_mw, "capital_cost": KILO * eur * shape.sum()}
            network.add("Generator", f"block {block}", bus=name, p_min_pu=hourly(shape), p_max_pu=hourly(shape), **size)
    for name in site.buys:
        price = hourly(KILO * prices.paid_eur_per_kwh(name))
        network.add("Generator", f"buy {name}", bus=name, p_nom=UNLIMITED_MW, marginal_cost=price)
    for role, names in (("sell", site.sells), ("credit", site.credited)):
        for name in names:
            sink = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": hourly(KILO * prices.earned_eur_per_kwh(name))}
            network.add("Generator", f"{role} {name}", bus=name, p_nom=UNLIMITED_MW, **sink)
    for name, item in site.equipment.items():
        rates, sizing = prices.technologies[name], item.sizing
        nominal = "e_nom" if isinstance(item, Reservoir) else "p_nom"
        size = {nominal: sizing.existing / KILO}
        constant += sizing.existing * rates.fixed_eur_per_capacity
        if sizing.most_added:
            eur = rates.capital_eur_per_added + rates.upkeep_eur_per_added + rates.fixed_eur_per_capacity
            size = {f"{nominal}_min": sizing.existing / KILO, f"{nominal}_max": sizing.max_capacity / KILO}
            size |= {f"{nominal}_extendable": True, "capital_cost": KILO * eur}
            constant -= sizing.existing * eur
        if isinstance(item, Reservoir):
            assert (item.charge_efficiency, item.discharge_efficiency, item.max_power_kw) == (1, 1, None)
            network.add("Store", name, bus=item.commodity, e_cyclic=True, standing_loss=item.loss_per_hour, **size)
            continue
        (output, _), *others = item.flows.items()
        variable, available = KILO * rates.variable_eur_per_kwh, item.availability
        if not others:
            network.add("Generator", name, bus=output, p_max_pu=hourly(available), marginal_cost=variable, **size)
            continue
        # A link that runs backwards, so that its capacity refers to the output.
        for port, (commodity, flow) in enumerate(others, 1):
            size |= {f"bus{port}": commodity, f"efficiency{port if port > 1 else ''}": hourly(-flow)}
        network.add("Link", name, bus0=output, p_min_pu=hourly(-available), p_max_pu=0, marginal_cost=-variable, **size)
    return network, constant


def _further_constraints(network, system, prices):
    """Ramps, starts, credited sales and the primary energy balance, which PyPSA has no components for."""
    site, model, steps = system.site, network.model, network.snapshots.rename("snapshot")

    def power(name):
        kind, sign = ("Link", -1) if name in network.links.index else ("Generator", 1)
        return sign * model[f"{kind}-p"].sel(name=name, drop=True)

    def series(values):
        return pd.Series(values, steps).to_xarray()

    def pay_for_rises(name, amount, eur_per_kw):
        rise = model.add_variables(0, coords=[steps], name=name)
        model.add_constraints(rise - amount + amount.roll(snapshot=1) >= 0, name=name)
        model.objective = model.objective.expression + (KILO * eur_per_kw * rise).sum()

    plants = {name: item for name, item in site.equipment.items() if isinstance(item, Plant)}
    for name, plant in plants.items():
        if plant.counts_ramps:
            pay_for_rises(f"ramp {name}", power(name), prices.technologies[name].ramp_eur_per_kw)
        if plant.commitment:
            assert (plant.commitment.on_off, plant.sizing.most_added) == (False, 0)
            online = model.add_variables(0, plant.sizing.existing / KILO, coords=[steps], name=f"online {name}")
            model.add_constraints(power(name) - online * series(plant.availability) <= 0, name=f"most {name}")
            model.add_constraints(power(name) - plant.commitment.min_load * online >= 0, name=f"least {name}")
            pay_for_rises(f"start {name}", online, prices.technologies[name].start_eur_per_kw)
    for name in site.credited:
        made = sum(power(own) for own, plant in plants.items() if plant.renewable and name in plant.flows)
        model.add_constraints(made + power(f"credit {name}") >= 0, name=f"renewable {name}")
    terms = [(f"buy {name}", factor) for name, factor in system.primary_energy.items()]
    terms += [(f"credit {name}", factor) for name, factor in system.credits.items()]
    for position, period in enumerate(system.periods if system.enforced else ()):
        inside = system.period_of_step == position
        net_import = sum((power(name) * series(factor * inside)).sum() for name, factor in terms)
        model.add_constraints(net_import <= 0, name=period)
