import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from heatsweep.tasks.pipes.layout import lay_pipes
from heatsweep.tasks.pipes.steady import steady_state
from support import ROOT, reference_data


@pytest.fixture(scope="module")
def destest():
    return runpy.run_path(str(ROOT / "benchmarks" / "simulation_destest.py"))


def test_the_steady_destest_case_lies_among_the_published_runs(destest):
    for measure, (ours, published) in destest["steady_case"](reference_data("destest")).items():
        assert len(published) == 6
        assert min(published) * (1 - 1e-6) <= ours <= max(published), measure


def test_the_dynamic_destest_week_lies_among_the_published_runs(destest):
    folder = reference_data("destest")
    ours, published = destest["dynamic_case"](folder), destest["published_weeks"](folder)
    for column in ("Qheat_injection_W", "Qheat_losses_W"):
        means = [run[column].mean() for run in published.values()]
        assert 0.99 * min(means) <= ours[column].mean() <= 1.01 * max(means)


def test_a_mesh_with_two_plants_agrees_with_pandapipes():
    """benchmarks/simulation_pandapipes.py wrote pandapipes' results into the file."""
    case = json.loads(Path(__file__).with_name("mesh.json").read_text())
    (hour,), (plant,), theirs = case["hours"], case["other_plants"], case["pandapipes"]
    supply, back = (
        lay_pipes(case["start"], case["end"], case["length_m"], **case[side]) for side in ("supply", "return")
    )
    feed, draw, feed_c = np.zeros((3, len(supply.outwards)))
    draw[case["stations"]], feed[plant["node"]] = hour["draw_kg_s"], plant["flow_kg_s"]
    feed_c[:] = hour["supply_c"]
    for _ in range(300):  # The second plant adds a fixed power to whatever returns to it.
        hot = steady_state(supply, feed, draw, feed_c, hour["soil_c"])
        cold = steady_state(back, draw, hot.feed_kg_s, hot.node_c - case["spread_k"], hour["soil_c"])
        rise_k = plant["heat_w"] / plant["flow_kg_s"] / case["water"]["heat_capacity"]
        feed_c[plant["node"]] = cold.node_c[plant["node"]] + rise_k

    assert len(supply.loops) == 5
    flows, expected = np.concatenate([hot.flow_kg_s, cold.flow_kg_s]), np.array(theirs["flow_kg_s"])
    flowing = abs(expected) > 0.01
    assert flowing.sum() == len(flows) - 1  # Two streams meet in the other pipe, which carries 5 g/s.
    assert flows[flowing] == pytest.approx(expected[flowing], rel=0.01)
    assert flows[~flowing] == pytest.approx(expected[~flowing], abs=0.001)
    assert np.concatenate([hot.node_c, cold.node_c]) == pytest.approx(theirs["node_c"], abs=0.1)
    pressures = np.reshape(theirs["pressure_pa"], (2, -1))
    assert np.array([hot.pressure_pa, cold.pressure_pa]) == pytest.approx(pressures - pressures[:, :1], rel=0.02)
