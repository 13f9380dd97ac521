import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from heatsweep.tasks.pipes.heat import carry_heat
from heatsweep.tasks.pipes.hydraulics import solve_flows, solve_pressures
from heatsweep.tasks.pipes.layout import fill, lay_pipes, stored_j
from heatsweep.tasks.pipes.sizing import CATALOGUE, design_flows, size_pipes
from heatsweep.tasks.pipes.water import WATER, gradient_pa_per_m

KG_PER_M = WATER.density_kg_m3 * np.pi / 4 * 0.1**2


def outlet_temperatures(pipes, flow_kg_s, step_s, steps, *, backwards=False):
    state = fill(pipes, 50)
    feed, draw = np.array([flow_kg_s, 0.0]), np.array([0.0, flow_kg_s])
    solve_flows(pipes, state, *((draw, feed) if backwards else (feed, draw)))
    found = []
    for _ in range(steps):
        carry_heat(pipes, state, np.full(2, 80.0), 10.0, float(step_s))
        found.append(state.node_c[0 if backwards else 1])
    return np.array(found)


def random_mesh(seed):
    random = np.random.default_rng(seed)
    graph = nx.random_labeled_tree(25, seed=seed)
    graph.add_edges_from(random.choice(25, 2, replace=False) for _ in range(seed % 9))
    start, end = random.permuted(np.array(graph.edges), axis=1).T
    length, diameter = random.uniform(2, 400, len(start)), random.choice(CATALOGUE.diameter_m[:12], len(start))
    pipes = lay_pipes(start, end, length, diameter, 0.2, root=seed % 25, junction_m3=random.choice([0, 0.5], 25))
    return random, pipes, length, diameter


def random_flows(random):
    feed, draw = random.exponential(1, (2, 25)) * (random.random((2, 25)) < 0.3) * 10 ** random.uniform(-5, 1)
    return feed, draw * feed.sum() / draw.sum() if draw.any() else feed


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("step_s", [5, 60, 900])
def test_a_temperature_step_arrives_after_volume_over_flow(step_s, backwards):
    delay_s = 2000 * KG_PER_M / 3
    risen = (
        outlet_temperatures(lay_pipes([0], [1], 2000, 0.1, 0), 3, step_s, 10800 // step_s, backwards=backwards) - 50
    ) / 30
    time_s = (np.arange(len(risen)) + 0.5) * step_s
    assert (1 - risen).sum() * step_s == pytest.approx(delay_s, rel=1e-6)
    assert np.interp(0.5, risen, time_s) == pytest.approx(delay_s, rel=0.02)
    assert risen[time_s < 0.65 * delay_s].max() < 0.001


@pytest.mark.parametrize("step_s", [20, 900, 1e6])
def test_steady_water_cools_exponentially_at_any_step(step_s):
    found = outlet_temperatures(lay_pipes([0], [1], 1000, 0.1, 0.3), 1, step_s, int(20000 / step_s) + 2)
    assert found[-1] == pytest.approx(10 + 70 * np.exp(-0.3 * 1000 / WATER.heat_j_kg_k), abs=0.005)


def test_short_steps_give_the_control_volumes_differential_equation():
    def slopes(_, cells):
        return (0.5 * -np.diff(cells, prepend=80) - 0.3 * 20 * (cells - 10) / WATER.heat_j_kg_k) / (20 * KG_PER_M)

    plain = solve_ivp(slopes, (0, 3000), np.full(5, 50.0), t_eval=np.arange(3000) + 0.5, rtol=1e-8).y[-1]
    assert outlet_temperatures(lay_pipes([0], [1], 100, 0.1, 0.3), 0.5, 1, 3000) == pytest.approx(plain, abs=0.05)


def test_standing_water_cools_and_its_junction_shows_it():
    found = outlet_temperatures(lay_pipes([0], [1], 100, 0.1, 0.3), 0, 3600, 24)
    assert found[-1] == pytest.approx(10 + 40 * np.exp(-0.3 * 86400 / KG_PER_M / WATER.heat_j_kg_k))


def test_a_junction_mixes_by_mass():
    pipes = lay_pipes([0, 1], [2, 2], 10, 0.1, 0, junction_m3=[0, 0, 1])
    state = fill(pipes, 20)
    solve_flows(pipes, state, np.array([0.0, 3, 0]), np.array([0.0, 0, 4]))
    for _ in range(20):
        carry_heat(pipes, state, np.array([100.0, 60, np.nan]), 10.0, 900.0)
    assert state.feed_kg_s == pytest.approx([1, 3, 0])
    assert state.node_c[2] == pytest.approx(70)


@pytest.mark.parametrize("seed", range(18))
def test_meshes_with_reversing_flows_keep_mass_pressure_and_energy(seed):
    random, pipes, length, diameter = random_mesh(seed)
    state = fill(pipes, 60)
    heat_j = stored_j(pipes, state)
    for _ in range(150):
        (feed, draw), feed_c, step_s = random_flows(random), random.uniform(40, 110, 25), random.uniform(10, 3600)
        solve_flows(pipes, state, feed, draw)
        solve_pressures(pipes, state)
        flow = state.flow_kg_s
        arriving = np.bincount(pipes.end, flow, 25) - np.bincount(pipes.start, flow, 25)
        assert np.allclose(arriving, draw - feed, atol=1e-10)
        drop = np.sign(flow) * length * gradient_pa_per_m(flow, diameter)
        found = state.pressure_pa[pipes.start] - state.pressure_pa[pipes.end]
        assert np.allclose(found, drop, rtol=5e-3, atol=1e-6 * abs(drop).max() + 1e-9)
        heat_j -= carry_heat(pipes, state, feed_c, 8.0, step_s)
        heat_j += (feed @ feed_c - draw @ state.node_c) * step_s * WATER.heat_j_kg_k
        assert 8 <= state.cell_c.min() <= state.cell_c.max() <= 110
    assert heat_j == pytest.approx(stored_j(pipes, state), rel=1e-9)


def test_a_rounding_error_that_circles_does_not_stop_the_heat():
    pipes = lay_pipes([0, 1, 2, 3, 3], [1, 2, 3, 1, 4], 10, 0.1, 0)
    state = fill(pipes, 50)
    state.flow_kg_s[:], state.feed_kg_s[0] = [1, 1 + 1e-9, 1 + 1e-9, 1e-9, 1], 1
    carry_heat(pipes, state, np.full(5, 80.0), 10.0, 1e6)
    assert state.downstream.tolist() == [0, 1, 2, 3, 4]
    assert state.node_c == pytest.approx(80, abs=0.02)


def test_sizes_are_those_next_to_the_ideal_diameter():
    flows = np.geomspace(0.01, 3000, 60)
    ideal = np.array([brentq(lambda d, flow=flow: gradient_pa_per_m(flow, d) - 150, 1e-3, 5) for flow in flows])
    sizes = CATALOGUE.diameter_m
    assert (size_pipes(flows, 150) == abs(ideal[:, None] - sizes).argmin(axis=1)).all()
    assert (size_pipes(-flows, 150, rounding="up") == np.minimum(sizes.searchsorted(ideal), len(sizes) - 1)).all()


@pytest.mark.parametrize("flow_kg_s", [0.5, 10, 50])
def test_the_pressure_loss_is_within_two_per_cent_of_colebrooks(flow_kg_s):
    reynolds = 4 * flow_kg_s / (np.pi * 0.1 * WATER.viscosity_pa_s)
    friction = brentq(lambda f: f**-0.5 + 2 * np.log10(2.51 / reynolds / f**0.5 + 7e-4 / 3.71), 0.001, 0.1)
    expected = friction / 0.1 * WATER.density_kg_m3 / 2 * (flow_kg_s / KG_PER_M) ** 2
    assert gradient_pa_per_m(flow_kg_s, 0.1) == pytest.approx(expected, rel=0.02)


def test_design_flows_add_up_in_a_tree_and_split_in_a_ring():
    assert design_flows([0, 2, 1], [1, 1, 3], 50, [0, 1, 2, -0.5]) == pytest.approx([2.5, -2, -0.5])
    assert design_flows([0, 1, 0, 3], [1, 2, 3, 2], 50, [0, 0, 8, 0]) == pytest.approx([4, 4, 4, 4])


def test_a_network_in_two_parts_is_refused():
    with pytest.raises(ValueError, match="no pipes lead from node 0 to node 2"):
        lay_pipes([0, 2], [1, 3], 10, 0.1, 0.2)
