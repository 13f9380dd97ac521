import math

import networkx as nx
import numpy as np
import pytest

from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.kinds.extent.allocation import TownHouses, connected_along, supply_types
from heatsweep.tasks.kinds.extent.growth import Growth, MeanDiameterCosts, Segments, grow
from heatsweep.tasks.pipework.costs import PipePrices


def plainly(segments, rules):
    """Every chain from every neighbour, scored afresh at each step."""
    ends, heat, length = [set(pair) for pair in segments.ends.tolist()], segments.heat_kwh, segments.length_m
    order = [(segment, 1) for segment in rules.first]
    joined, grid = {*rules.first, *rules.existing}, int(bool(rules.first or rules.existing))
    while free := [segment for segment in range(len(ends)) if segment not in joined]:
        reached = {crossing for segment in joined for crossing in ends[segment]}
        chains, scored = [((), crossing) for crossing in reached], []
        for _ in range(rules.look_ahead):
            chains = [((*c, s), min(ends[s] - {at})) for c, at in chains for s in free if at in ends[s] and s not in c]
            scored += [(heat[list(chain)].sum() / length[list(chain)].sum(), -chain[0]) for chain, _ in chains]
        if not scored:
            if not heat[free].any() or (grid and not rules.further_grids):
                break
            grid, scored = grid + 1, [(heat[segment] / length[segment], -segment) for segment in free]
        joined.add(-max(scored)[1])
        order.append((-max(scored)[1], grid))
    return order


@pytest.mark.parametrize("look_ahead", [1, 2, 3, 4])
def test_growth_matches_the_plain_way(look_ahead):
    for seed in range(60):
        random = np.random.default_rng(seed)
        ends = np.array(nx.gnm_random_graph(16, int(random.integers(6, 24)), seed=seed).edges)
        heat = random.integers(0, 6, len(ends)) * (random.random(len(ends)) < 0.7)
        segments = Segments(ends, random.integers(1, 4, len(ends)).astype(float), heat.astype(float))
        start = [{}, {"first": (2,)}, {"existing": (0, 3)}][seed % 3]
        rules = Growth(look_ahead, further_grids=bool(seed % 4), **start)
        assert grow(segments, rules) == plainly(segments, rules), seed


def test_looking_ahead_crosses_an_empty_street():
    """A row of 3 – 10 – 0 – 8 kWh a metre, and an island."""
    segments = Segments(np.array([(0, 1), (1, 2), (2, 3), (3, 4), (8, 9)]), np.ones(5), np.array([3.0, 10, 0, 8, 9]))
    assert grow(segments, Growth(1)) == [(1, 1), (0, 1), (2, 1), (3, 1), (4, 2)]
    assert grow(segments, Growth(2, further_grids=False)) == [(1, 1), (2, 1), (3, 1), (0, 1)]
    assert grow(segments, Growth(1, first=(4,)))[:2] == [(4, 1), (1, 2)]
    assert grow(segments, Growth(1, existing=(2,)))[:2] == [(1, 1), (3, 1)]


def test_the_grid_cost_by_hand():
    pipes = MeanDiameterCosts(PipePrices(0.1, 286, 2022, None, 0), 0.0486)
    heat_kwh, length_m = np.array([10, 0.5, 0]) * 1000 / 3.6 * 200, np.array([200.0, 200, 0])
    diameter = 0.0486 * math.log(10) + 0.0007
    assert pipes.yearly_eur(heat_kwh, length_m) == pytest.approx([20 * (286 + 2022 * diameter), 20 * 326.44, 0])
    assert annuity(0.07, 30) / annuity(0.07, 50) == pytest.approx(1.11, abs=0.005)


def test_each_building_gets_a_supply():
    houses = TownHouses(np.array([0, 0, 0, 0, 1, 1, -1, 0]), np.array([1.0] * 7 + [0]), np.arange(8)[::-1])
    in_grid = np.array([True, False])
    assert supply_types(houses, connected_along(houses, in_grid, 1), {"pump": 1, "gas": 2}) == [
        *["grid"] * 4,
        "gas",
        "gas",
        "pump",
        "none",
    ]
    assert supply_types(houses, connected_along(houses, in_grid, 0.5), {})[:4] == ["grid", "decentral"] * 2
