"""The generated plants, substations and pipes of the Styria example."""

import numpy as np
import pandas as pd

from heatsweep.tasks.pipes.sizing import CATALOGUE, size_pipes
from heatsweep.tasks.pipes.water import WATER

_TABLE_2 = {
    "waste_heat": (17, 223.250),
    "waste_heat_pump": (1, 11.500),
    "biomass": (32, 112.474),
    "biomass_chp": (4, 27.595),
    "solar": (5, 20.070),
    "geothermal": (1, 0.110),
    "incineration": (1, 5.000),
    "gas_chp": (3, 437.600),
}
"""The number of plants, and their MW together."""
_BIOMASS_EUR = 67.653e6
_GAS_MW = (400.0, 25.0, 12.6)
_HUBS = 30
_TOWNS = 30
_WORKS = 3
_LENGTH_M = 266_000
_SPREAD_K = 60
_GRADIENT_PA_PER_M = 100


def generate(peak_mw: float) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(266)
    towns = [f"town_{number:02}" for number in range(_TOWNS)]
    works = [f"works_{number}" for number in range(_WORKS)]
    others = random.lognormal(0, 0.8, _TOWNS - 1)
    shares = np.concatenate([[0.55], 0.42 * others / others.sum(), np.full(_WORKS, 0.01)]).round(5)
    substations = pd.DataFrame(
        {"node": towns + works, "share": shares, "profile": [""] * _TOWNS + ["two_shifts"] * _WORKS}
    )
    plants = _plants(random, towns)
    return {"plants": plants, "substations": substations, "pipes": _pipes(random, plants, substations, peak_mw)}


def _plants(random: np.random.Generator, towns: list[str]) -> pd.DataFrame:
    parts = []
    for kind, (count, total_mw) in _TABLE_2.items():
        sizes = np.array(_GAS_MW) if kind == "gas_chp" else np.sort(random.lognormal(0, 0.8, count))[::-1]
        mw = np.diff((sizes.cumsum() * total_mw / sizes.sum()).round(3), prepend=0).round(3)
        ids = [f"{kind}_{number + 1:02}" for number in range(count)]
        part = pd.DataFrame({"id": ids, "type": kind, "capacity [MW]": mw, "node": random.choice(towns, count)})
        if kind == "waste_heat":
            part["node"] = [f"hub_{number:02}" for number in random.choice(_HUBS, count, replace=False)]
            part["availability"] = np.resize(["continuous", "continuous", "weekdays", "two_shifts"], count)
        elif kind == "biomass":  # larger plants cost less for each kW and burn better
            part["invest [EUR/kW]"] = (mw**-0.2 * _BIOMASS_EUR / (1000 * mw**0.8).sum()).round(2)
            part["efficiency"] = np.linspace(0.88, 0.8, count).round(3)
        elif kind == "gas_chp":
            part["node"] = ["hub_01", towns[0], towns[0]]
        parts.append(part)
    return pd.concat(parts)


def _pipes(
    random: np.random.Generator, plants: pd.DataFrame, substations: pd.DataFrame, peak_mw: float
) -> pd.DataFrame:
    """Three valleys that meet at the largest town, with a spur to each substation."""
    hubs = [f"hub_{number:02}" for number in range(_HUBS)]
    parent = {hub: hubs[max(number - 3, 0)] for number, hub in enumerate(hubs) if number}
    parent |= dict(zip(substations["node"], [*hubs, *random.choice(hubs, _WORKS)], strict=True))
    length = np.concatenate([random.uniform(4, 10, _HUBS - 1), random.uniform(0.5, 3, len(substations))])
    supply = plants.groupby("node")["capacity [MW]"].sum().reindex([hubs[0], *parent], fill_value=0.0)
    demand = (substations.set_index("node")["share"] * peak_mw).reindex(supply.index, fill_value=0.0)
    for node in reversed(parent):
        supply[parent[node]] += supply[node]
        demand[parent[node]] += demand[node]
    # A pipe carries at most the demand beyond it, or all that is made there.
    flow_kg_s = np.maximum(demand, supply)[list(parent)].to_numpy() * 1e6 / (WATER.heat_j_kg_k * _SPREAD_K)
    diameter_m = CATALOGUE.diameter_m[size_pipes(flow_kg_s, _GRADIENT_PA_PER_M, rounding="up")]
    length_m = np.diff((length.cumsum() * _LENGTH_M / length.sum()).round(), prepend=0).astype(int)
    ends = {"from": list(parent.values()), "to": list(parent)}
    return pd.DataFrame(ends | {"length [m]": length_m, "diameter [mm]": (1000 * diameter_m).round(1)})
