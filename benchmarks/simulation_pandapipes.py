"""Solves a network with pandapipes, and adds the results and the CPU time to the JSON file that describes it.

pandapipes needs older versions of pandas and SciPy than heatsweep, so this runs in an environment of its own:

    python3 -m venv pandapipes-venv && pandapipes-venv/bin/pip install pandapipes numba
    pandapipes-venv/bin/python benchmarks/simulation_pandapipes.py tests/pipes/mesh.json

Node 0 is the main plant. Each of `hours` is one steady state; the results are those of the last.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandapipes as pp


def build(case):
    fluid = pp.create_constant_fluid("water", "liquid", **case["water"], compressibility=1, molar_mass=18.0)
    net, nodes, first = pp.create_empty_network(fluid=fluid), max(case["start"] + case["end"]) + 1, case["hours"][0]
    pp.create_junctions(net, 2 * nodes, pn_bar=20, tfluid_k=340)
    for offset, side in ((0, case["supply"]), (nodes, case["return"])):
        diameter_m = np.array(side["diameter_m"])
        pp.create_pipes_from_parameters(
            net,
            np.add(case["start"], offset),
            np.add(case["end"], offset),
            length_km=np.divide(case["length_m"], 1000),
            inner_diameter_mm=diameter_m * 1000,
            k_mm=case["roughness_m"] * 1000,
            u_w_per_m2k=side["loss_w_m_k"] / (np.pi * diameter_m),
            text_k=first["soil_c"] + 273.15,
        )
    pp.create_circ_pump_const_pressure(net, nodes, 0, p_flow_bar=30, plift_bar=20, t_flow_k=first["supply_c"] + 273.15)
    for plant in case["other_plants"]:  # a consumer the wrong way round, as a second pump would set the pressure
        node, flow = plant["node"], plant["flow_kg_s"]
        pp.create_heat_consumer(net, nodes + node, node, controlled_mdot_kg_per_s=flow, qext_w=-plant["heat_w"])
    stations = [
        pp.create_heat_consumer(net, node, nodes + node, controlled_mdot_kg_per_s=1.0, deltat_k=case["spread_k"])
        for node in case["stations"]
    ]
    return net, stations


def solve(net, stations, hour):
    net.heat_consumer.loc[stations, "controlled_mdot_kg_per_s"] = hour["draw_kg_s"]
    net.circ_pump_pressure["t_flow_k"], net.pipe["text_k"] = hour["supply_c"] + 273.15, hour["soil_c"] + 273.15
    pp.pipeflow(net, mode="sequential", friction_model="colebrook", iter=100, max_iter_colebrook=100)


def main(path):
    case = json.loads(path.read_text())
    net, stations = build(case)
    solve(net, stations, case["hours"][0])  # compiles
    started = time.process_time()
    for hour in case["hours"]:
        solve(net, stations, hour)
    case["pandapipes"] = {
        "version": pp.__version__,
        "seconds_per_step": round((time.process_time() - started) / len(case["hours"]), 5),
        "flow_kg_s": net.res_pipe["mdot_from_kg_per_s"].round(5).tolist(),
        "node_c": (net.res_junction["t_k"] - 273.15).round(4).tolist(),
        "pressure_pa": (net.res_junction["p_bar"] * 1e5).round(1).tolist(),
    }
    path.write_text("{\n" + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in case.items()) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
