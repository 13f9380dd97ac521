"""Choosing Haag's network: the fast method against MILPs, a town ten times as large, and a whole study's gap.

HEATSWEEP_REFERENCE_DATA=… python benchmarks/pipework.py sweep growth study
"""

import argparse
import os
import statistics
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import cpu_seconds
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.kinds.extent.optimal import NetworkQuestion
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.exact import NetworkMilp, Plane
from heatsweep.tasks.pipework.fast import choose_fast
from heatsweep.tasks.pipework.network import Worth, net_prizes_eur
from heatsweep.tasks.plan import Task

FLAT = {"invest_length": "450 EUR/m", "invest_diameter": "0 EUR/m^2", "invest_house": "250 EUR/m", "loss": "12 W/m"}
ADVANTAGES = np.linspace(0.0225, 0.12, 40)
PLANT_EUR_PER_KWH = 0.06
PLAIN_SECONDS = 30


def haag(grid: dict[str, str], advantage: float = 0.04) -> Task:
    data = Path(os.environ["HEATSWEEP_REFERENCE_DATA"])
    boiler = {"type": "converter", "output": "heat", "efficiency": 1, "invest": "0 EUR/kW", "lifetime": 20}
    study = {
        "kind": "extent",
        "streets": str(data / "networks/haag/streets.shp"),
        "buildings": {"file": str(data / "networks/haag/building.shp"), "type": "type", "estimate": {}},
        "weather": str(data / "weather/TRY2015_515220074856_Jahr.dat"),
        "interest": "5 %",
        "commodities": {"heat": {}, "chips": {}, "oil": {}},
        "market": {"buy": {"chips": f"{PLANT_EUR_PER_KWH} EUR/kWh", "oil": f"{PLANT_EUR_PER_KWH + advantage} EUR/kWh"}},
        "technologies": {"plant": boiler | {"input": "chips"}, "boiler": boiler | {"input": "oil"}},
        "central": "plant",
        "grid": {"method": "optimal", "plant": {"x": 12.18, "y": 48.162}} | grid,
    }
    return plan_study(read_study(study)).tasks[0]


def question_in(task: Task) -> NetworkQuestion:
    return task.work.args[0]


def worth_at(town: Candidates, prices: PipePrices, advantage: float) -> Worth:
    return Worth(advantage * town.heat_kwh, prices.loss_kw_per_m * 8760 * PLANT_EUR_PER_KWH)


def flow_milp(town: Candidates, prices: PipePrices, worth: Worth) -> float:
    """The usual model, in HiGHS to 0.1 %: a binary for each pipe and building, and a unit of flow to each building."""
    edges, buildings = len(town.ends), len(town.foot)
    each = np.arange(edges)
    into = sparse.csr_array((np.repeat([-1.0, 1.0], edges), (town.ends.T.ravel(), np.tile(each, 2))))
    taken = sparse.csr_array((np.ones(buildings), (town.foot, np.arange(buildings))), shape=(town.nodes, buildings))
    others = np.setdiff1d(np.arange(town.nodes), town.sites)
    one = sparse.eye_array(edges)
    blocks = [[into[others], None, -taken[others]], [one, -buildings * one, None], [-one, -buildings * one, None]]
    lower = np.append(np.zeros(len(others)), np.full(2 * edges, -np.inf))
    street_eur = town.new_m * (prices.annuity * prices.length_eur_per_m + worth.loss_eur_per_m)
    is_binary = np.arange(2 * edges + buildings) >= edges
    found = milp(
        np.concatenate([np.zeros(edges), street_eur, -net_prizes_eur(town, prices, worth)]),
        constraints=LinearConstraint(sparse.block_array(blocks), lower, 0),
        integrality=is_binary,
        bounds=Bounds(np.where(is_binary, 0, -np.inf), np.where(is_binary, 1, np.inf)),
        options={"mip_rel_gap": 1e-3, "time_limit": PLAIN_SECONDS},
    )
    return -found.fun


def cut_milp(town: Candidates, prices: PipePrices, worth: Worth) -> float:
    plane = Plane(0.0, -worth.prize_eur, worth.loss_eur_per_m)
    return -NetworkMilp(town, prices, town.required).solve([plane], [], 0.0).bound_eur


def sweep() -> None:
    question = question_in(haag(FLAT))
    town, prices = question.town, question.prices
    worths = [worth_at(town, prices, advantage) for advantage in ADVANTAGES]
    choose_fast(town, prices, worths[0])  # loads the compiled code
    seconds, savings = cpu_seconds(lambda: [choose_fast(town, prices, worth).gain_eur(worth) for worth in worths])
    print(f"fast method at {len(worths)} prices: {seconds:.2f} CPU s")
    for solve, sampled in ((cut_milp, (0, 3, 7, 15, 27, 39)), (flow_milp, (3, 27))):
        times = []
        for at in sampled:
            spent, saving = cpu_seconds(partial(solve, town, prices, worths[at]))
            times.append(spent)
            print(f"  {100 * ADVANTAGES[at]:.2f} ct: {savings[at]:,.0f} against {saving:,.0f} EUR, ", end="")
            print(f"{100 * (savings[at] / saving - 1):+.2f} %, {spent:.1f} s", flush=True)
        print(f"{solve.__name__}: {statistics.mean(times) * len(worths) / seconds:,.0f}× the CPU")


def tenfold(town: Candidates) -> Candidates:
    """Ten copies, each with its plant site joined to the one before by a street of 100 m."""
    shifts = town.nodes * np.arange(10)
    links = np.column_stack([shifts[:-1], shifts[1:]]) + town.sites[0]
    return replace(
        town,
        nodes=10 * town.nodes,
        ends=np.vstack([*(town.ends + shift for shift in shifts), links]),
        length_m=np.append(np.tile(town.length_m, 10), np.full(9, 100.0)),
        exists=np.append(np.tile(town.exists, 10), np.zeros(9, bool)),
        foot=np.concatenate([town.foot + shift for shift in shifts]),
        **{name: np.tile(getattr(town, name), 10) for name in ("house_m", "peak_kw", "heat_kwh", "required")},
    )


def growth() -> None:
    question = question_in(haag(FLAT))

    def choose(town: Candidates) -> list[object]:
        return [choose_fast(town, question.prices, worth_at(town, question.prices, at)) for at in ADVANTAGES[::2]]

    choose(question.town)  # loads the compiled code
    small, large = (cpu_seconds(partial(choose, town))[0] for town in (question.town, tenfold(question.town)))
    print(f"20 prices: {small:.2f} CPU s, and {large:.2f} for ten times the town: {large / small:.1f}×")


def study() -> None:
    for name, grid, advantage in (("flat", FLAT, 0.04), ("by diameter", {}, 0.04), ("by diameter", {}, 0.025)):
        seconds, result = cpu_seconds(lambda grid=grid, advantage=advantage: haag(grid, advantage).work(None))
        row = result.tables["solutions"].to_pylist()[0]
        print(
            f"{name}, {100 * advantage:g} ct: {row['buildings_connected']} buildings, {row['saving_eur']:,.0f} EUR, "
            f"gap {100 * row['gap']:.2f} %, {row['status']}, {seconds:.0f} CPU s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {part.__name__: part for part in (sweep, growth, study)}
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name]()
