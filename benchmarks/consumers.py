"""CPU of the consumer stage against three loops over the same distinct problems: 4 × 1681 for each building.

    python benchmarks/consumers.py [--buildings 6] [--points 24]

The buildings are spread evenly over the 51 of `hassel`. The loops are sampled at random points and scaled up; each
sampled answer is checked against the surface's.
"""

import argparse
import statistics
from functools import partial

import highspy
import numpy as np
from common import consumer_tasks, cpu_seconds, example, work
from pypsa_building import pypsa_cost

from heatsweep.storage.document import Document
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.consumer_problem import costs
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.reading import District, read_district
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.solver.highs import load

COLD = "HiGHS, cold MILP on a ready matrix"
IN_PLACE = "HiGHS, one MILP re-solved from the last solution"
PYPSA = "PyPSA, rebuilt at each point"
MILP_GAP = 1.1e-4


def sample(district: District, building: str, model: SiteModel, row: dict, all_ways: bool) -> dict[str, float]:
    """Each loop's CPU seconds at one point. The re-solve follows the point before it, one step along the heat price."""
    layout, policy = (
        ResponseLayout.of(model.site, district.contract),
        Policy(row["consumer_tax"], row["consumer_subsidy"]),
    )
    cells = np.array([row["cell"], row["cell"] + (-1 if row["price_lth"] else 1)])
    objectives = np.column_stack([np.ones(2), layout.parameters(district.contract.tariff.grid(cells), policy)])
    cost, neighbour = objectives @ costs(model, district.contract)

    def solve(highs: highspy.Highs) -> float:
        highs.run()
        return highs.getObjectiveValue()

    def prepared() -> highspy.Highs:
        highs = load(model.program, neighbour)
        highs.run()
        last = highs.getSolution()
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.setSolution(last)
        return highs

    buy = {
        line.commodity: row[f"price_{line.name}"] + policy.tax_eur_per_t * line.co2_t_per_kwh
        for line in layout.lines
        if not line.selling
    }
    sell = {line.commodity: row[f"price_{line.name}"] for line in layout.lines if line.selling}
    found = {COLD: cpu_seconds(partial(solve, load(model.program, cost)))}
    if all_ways:
        found[IN_PLACE] = cpu_seconds(partial(solve, prepared()))
        found[PYPSA] = cpu_seconds(lambda: pypsa_cost(model.site, buy, sell, policy.subsidy))
    for way, (_, value) in found.items():
        assert abs(value - row["cost_eur"]) <= MILP_GAP * abs(value), (building, way, value, row["cost_eur"])
    return {way: seconds for way, (seconds, _) in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", type=int, default=6)
    parser.add_argument("--points", type=int, default=24)
    arguments = parser.parse_args()
    study, random = example("hassel"), np.random.default_rng(0)
    district = read_district(Inputs(Document.read(study)))
    places = (np.arange(arguments.buildings) + 0.5) * len(district.buildings) / arguments.buildings
    ours, samples, problems = [], [], 0
    for building in [list(district.buildings)[int(place)] for place in places]:
        model, tasks = SiteModel(district.buildings[building]), consumer_tasks(study, building)
        seconds, responses = cpu_seconds(lambda tasks=tasks: work(tasks))
        assert responses["gap"].to_numpy().max() <= 1e-6
        ours.append(seconds)
        problems = len(responses)
        for row in responses.take(random.choice(problems, -(-arguments.points // arguments.buildings))).to_pylist():
            samples.append(sample(district, building, model, row, len(samples) % 3 == 0))
        print(f"{building}: {seconds:.1f} CPU seconds for {problems} problems", flush=True)
    mean = statistics.mean(ours)
    print(f"\nCPU seconds for one building\n{'heatsweep, tolerance 1e-6':50}{mean:10,.1f}")
    for way in (COLD, IN_PLACE, PYPSA):
        times = [own[way] * problems for own in samples if way in own]
        loop, error = statistics.mean(times), statistics.stdev(times) / len(times) ** 0.5
        print(f"{way:50}{loop:10,.0f}  {loop / mean:6,.0f}× ± {error / mean:,.0f}  ({len(times)} points)")


if __name__ == "__main__":
    main()
