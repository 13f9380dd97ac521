"""A simulated year of `hamburg` with hot water, against 8760 steady steps of pandapipes on the same network.

    python benchmarks/simulation.py pandapipes-venv/bin/python

simulation_pandapipes.py says how to make that environment. pandapipes solves 24 hours spread over the year, at the
simulated flow, and neither side's compilation is counted.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import heatsweep
from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.layout import RouteLayout
from heatsweep.tasks.kinds.network.reading import read_case
from heatsweep.tasks.kinds.network.routes import Choice, find_route
from heatsweep.tasks.kinds.network.space import Design
from heatsweep.tasks.kinds.network.years import Basis, simulate_design, tap
from heatsweep.tasks.pipes.water import WATER

DESIGN = Design(True, 70, -0.6, 1700, 500)


def simulate(study, changes):
    case = read_case(Inputs(read_study(study, changes)))
    tables = find_route(case.ways, Choice("constrained_steiner", 1.5, True), None).tables | tap(case.taps, None).tables
    earlier = SimpleNamespace(
        read=lambda _, name, columns=None: tables[name].select(columns or tables[name].column_names)
    )
    started = time.process_time()
    result = simulate_design(Basis(case.district, "", ""), DESIGN, earlier)
    return time.process_time() - started, result.tables, case.district, RouteLayout.read(earlier, "", case.district)


def for_pandapipes(district, layout, hours):
    shares, catalogue = district.peak_kw / district.peak_kw.sum(), district.catalogue
    sizes = {"supply": layout.sizes(district, DESIGN.ys_pa_per_m), "return": layout.sizes(district, DESIGN.yr_pa_per_m)}
    return {
        "water": dict(zip(("density", "heat_capacity", "viscosity"), WATER, strict=True)),
        "roughness_m": district.physics.pipes.roughness / 1000,
        **{name: getattr(layout, name) for name in ("start", "end", "length_m")},
        **{
            side: {"diameter_m": catalogue.diameter_m[rows], "loss_w_m_k": catalogue.loss_w_m_k[rows]}
            for side, rows in sizes.items()
        },
        "stations": layout.building_nodes,
        "spread_k": 30,
        "other_plants": [],
        "hours": [
            {
                "supply_c": row["supply_c"],
                "soil_c": district.soil_c[row["hour"]],
                "draw_kg_s": shares * row["flow_kg_s"],
            }
            for row in hours.to_pylist()[::365]
        ],
    }


def main(folder, python):
    heatsweep.example("hamburg", folder / "hamburg")
    study, case = folder / "hamburg" / "study.yaml", folder / "case.json"
    simulate(study, {"simulation.step": "1 h"})  # compiles
    seconds, tables, district, layout = simulate(study, {})
    year, fine = (own["years"].to_pylist()[0] for own in (tables, simulate(study, {"simulation.step": "15 min"})[1]))
    print(f"{2 * len(layout.start)} pipes: {seconds:.2f} s a year, balance error {year['energy_balance_error']:.0e}")
    for name in ("pipe_loss_mwh", "pump_mwh"):
        print(f"half the step moves {name} by {fine[name] / year[name] - 1:+.3%}")
    if python:
        case.write_text(json.dumps(for_pandapipes(district, layout, tables["hours"]), default=np.ndarray.tolist))
        subprocess.run([*python, Path(__file__).with_name("simulation_pandapipes.py"), case], check=True)
        theirs = 8760 * json.loads(case.read_text())["pandapipes"]["seconds_per_step"]
        print(f"pandapipes: {theirs:.0f} s for 8760 steps, {theirs / seconds:.0f} times as much")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1:])
