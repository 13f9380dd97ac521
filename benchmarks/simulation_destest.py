"""IBPSA's DESTEST network of 16 buildings, beside the published runs of other simulators.

HEATSWEEP_REFERENCE_DATA=… python benchmarks/simulation_destest.py docs/images/destest.png
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from heatsweep.tasks.pipes.heat import carry_heat
from heatsweep.tasks.pipes.hydraulics import solve_flows
from heatsweep.tasks.pipes.layout import fill, lay_pipes
from heatsweep.tasks.pipes.steady import steady_state
from heatsweep.tasks.pipes.water import Water

WATER = Water(density_kg_m3=988, heat_j_kg_k=4180, viscosity_pa_s=5.434e-4)
SOIL_C = 10.0


def network(table, loss_w_m_k):
    """The pipes, the nodes' numbers by name, and which nodes are buildings."""
    names = list(dict.fromkeys(["i", *table["Beginning Node"]]))
    node = {name: number for number, name in enumerate(names)}
    ends = (table[column].map(node) for column in ("Ending Node", "Beginning Node"))
    sizes = table["Length [m]"], table["Inner Diameter [m]"], loss_w_m_k
    pipes = lay_pipes(*ends, *sizes, cell_m=2, roughness_m=7e-6, water=WATER)
    return pipes, node, np.array([name.startswith("Simple") for name in names], float)


def steady_case(folder):
    """Our value, and those of the published runs, by the name of their column."""
    table = pd.read_csv(folder / "Pipe_data_2.csv", skipinitialspace=True)
    outer_m = table["pipe_size"].str.split().str[0].astype(float) / 1000
    wall = np.log(outer_m / table["Inner Diameter [m]"]) / 0.35
    insulation = np.log(1 + 2 * table["Insulation Thickness [m]"] / outer_m) / 0.026
    pipes, node, buildings = network(table, 2 * np.pi / (wall + insulation))
    draw, nothing = buildings * 553 / 3600, np.zeros(len(node))
    hot = steady_state(pipes, nothing, draw, np.full(len(node), 70.0), SOIL_C)
    cold = steady_state(pipes, draw, hot.feed_kg_s, hot.node_c - 30, SOIL_C)
    flow_kg_s, to_h = hot.feed_kg_s[0], hot.flow_kg_s[pipes.inlet[node["h"]]]
    ours = {
        "mass flow, kg/h": (1, flow_kg_s * 3600),
        "supply pressure drop i–e, Pa": (2, -hot.pressure_pa[node["e"]]),
        "supply at building 1, °C": (10, hot.node_c[node["SimpleDistrict_1"]]),
        "return at the source, °C": (11, cold.node_c[0]),
        "supply heat loss i–h, W": (17, to_h * WATER.heat_j_kg_k * (70 - hot.node_c[node["h"]])),
        "heat at the source, W": (18, flow_kg_s * WATER.heat_j_kg_k * (70 - cold.node_c[0])),
    }
    runs = [pd.read_csv(path).iloc[-1] for path in sorted(folder.glob("results/*_Network_0.csv"))]
    return {name: (value, [abs(float(run.iloc[place])) for run in runs]) for name, (place, value) in ours.items()}


def dynamic_case(folder, step_s=60):
    """A week in the columns of the published runs. Assumed: 50 °C supply, 20 K at each building, no bypass."""
    table = pd.read_csv(folder / "Pipe_data.csv")
    layer = np.log(1 + 2 * table["Insulation Thickness [m]"] / table["Inner Diameter [m]"])
    pipes, node, buildings = network(table, 2 * np.pi * table["U-value [W/mK]"] / layer)
    demand = pd.read_csv(folder / "heat_profile_1_building_SFH_Network_1.csv").to_numpy().T
    hot, cold, nothing, rows = fill(pipes, 50), fill(pipes, 30), np.zeros(len(node)), []
    for time_s in range(0, 7 * 86400 + 1, step_s):
        draw = buildings * max(np.interp(time_s, *demand), 0) / (WATER.heat_j_kg_k * 20)
        solve_flows(pipes, hot, nothing, draw)
        lost_j = carry_heat(pipes, hot, nothing + 50, SOIL_C, float(step_s))
        solve_flows(pipes, cold, draw, hot.feed_kg_s)
        lost_j += carry_heat(pipes, cold, hot.node_c - 20, SOIL_C, float(step_s))
        heat_w = draw.sum() * WATER.heat_j_kg_k * (50 - cold.node_c[0])
        rows.append((time_s, heat_w, lost_j / step_s, hot.node_c[node["SimpleDistrict_1"]] + 273.15))
    return pd.DataFrame(rows, columns=["Datetime", "Qheat_injection_W", "Qheat_losses_W", "Critical_temp_K"])


def published_weeks(folder):
    """The runs that give the common columns."""
    runs = {path.stem.removesuffix("_Network_1"): pd.read_csv(path) for path in sorted(folder.glob("results/*_1.csv"))}
    return {name.replace("_", " "): run for name, run in runs.items() if "Qheat_losses_W" in run}


def plot(ours, published, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 7.5), layout="constrained")
    panels = (
        ("Qheat_injection_W", "Heat fed in, kW", 1e-3, 0),
        ("Qheat_losses_W", "Pipe losses, kW", 1e-3, 0),
        ("Critical_temp_K", "Supply at the last building, °C", 1, -273.15),
    )
    for axes, (column, label, scale, shift) in zip(figure.subplots(3, sharex=True), panels, strict=True):
        for name, run in (published | {"heatsweep": ours[::15]}).items():
            style = {"color": "black", "linewidth": 1} if name == "heatsweep" else {"linewidth": 1.8, "alpha": 0.6}
            axes.plot(run["Datetime"] / 86400, run[column] * scale + shift, label=name, **style)
        axes.set(ylabel=label, xlim=(0, 7))
    axes.set_xlabel("Day")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    data = Path(os.environ["HEATSWEEP_REFERENCE_DATA"], "destest")
    for measure, (own, others) in steady_case(data).items():
        print(f"{measure:30} {own:10.2f}   published {min(others):.2f} to {max(others):.2f}")
    week, weeks = dynamic_case(data), published_weeks(data)
    for simulator, rows in (weeks | {"heatsweep": week}).items():
        fed_kwh, lost_kwh = rows[["Qheat_injection_W", "Qheat_losses_W"]].mean() * 168 / 1000
        print(f"{simulator:35} fed in {fed_kwh:6.0f} kWh, lost {lost_kwh:4.0f} kWh")
    if sys.argv[1:]:
        plot(week, weeks, sys.argv[1])
