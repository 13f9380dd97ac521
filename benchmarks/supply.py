"""CPU time of a gas price × CO₂ price sweep of one full-year supply scenario, against a loop over PyPSA.

    python benchmarks/supply.py [kranj|solph] [--side 10] [--samples 3] [--balance yearly]

heatsweep solves every point; its time includes reading the study, building the model and encoding all results as
Parquet. PyPSA solves a sample of the points, and its mean time is scaled to all of them. `solph` needs
HEATSWEEP_REFERENCE_DATA.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from supply_peer import net_cost_eur, solph_study

from heatsweep.service.studies.planning import read_study
from heatsweep.storage import parquet
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.supply.examples.kranj import write_kranj
from heatsweep.tasks.kinds.supply.reading import read_case
from heatsweep.tasks.kinds.supply.stages import plan_points
from heatsweep.tasks.sweep.design import read_points


def swept_study(options, folder):
    if options.study == "kranj":
        write_kranj(folder)
        study, key, lowest, step = folder, "market.buy.gas", 55, 5
    else:
        study = solph_study(Path(os.environ["HEATSWEEP_REFERENCE_DATA"], "loads", "solph_dh_2019.csv"))
        key, lowest, step = "market.fees.gas", 0, 2
    sweep = {
        key: [f"{lowest + step * at} EUR/MWh" for at in range(options.side)],
        "co2_price": [f"{10 * at} EUR/t" for at in range(options.side)],
    }
    changes = {"sweep": sweep, "balance": options.balance}
    return read_study(study, changes | ({"renovation.allowed": False} if options.study == "kranj" else {}))


def sweep(inputs, points):
    plan, costs = plan_points(inputs, points), {}
    for task in plan.tasks:
        tables = task.work(None).tables
        for name, table in tables.items():
            parquet.encode("", name, table)
        costs[task.key] = tables["kpis"]["net_cost_eur"].to_pylist()
    return [costs[row["task"]][row["slot"]] for row in plan.tables["scenarios"].to_pylist()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=["kranj", "solph"], default="kranj")
    parser.add_argument("--side", type=int, default=10, help="levels of each price")
    parser.add_argument("--samples", type=int, default=3, help="points that PyPSA solves")
    parser.add_argument("--balance", default="yearly")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(swept_study(options, Path(folder)))
        started = time.process_time()
        points = read_points(inputs)
        ours = sweep(inputs, points)
        our_seconds = time.process_time() - started
        print(f"heatsweep: {len(points)} points in {our_seconds:.1f} s of CPU", flush=True)
        seconds, differences = [], []
        for point in np.random.default_rng(0).choice(len(points), options.samples, replace=False).tolist():
            case = read_case(inputs.at(points.values(point)))
            started = time.process_time()
            theirs = net_cost_eur(case)
            seconds.append(time.process_time() - started)
            differences.append(abs(ours[point] / theirs - 1))
            costs = f"{theirs:,.2f} EUR against our {ours[point]:,.2f}"
            print(f"PyPSA at {points.values(point)}: {seconds[-1]:.1f} s, {costs}", flush=True)
    if seconds:
        loop = len(points) * np.mean(seconds)
        print(f"PyPSA's loop: {loop:,.0f} s of CPU, {loop / our_seconds:.1f} times ours")
        print(f"largest relative difference in cost: {max(differences):.1e}")


if __name__ == "__main__":
    main()
