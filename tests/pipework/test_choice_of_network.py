"""The choice of buildings and pipes against enumeration, on small random towns."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices, simultaneity
from heatsweep.tasks.pipework.exact import NetworkMilp, Plane
from heatsweep.tasks.pipework.fast import choose_fast
from heatsweep.tasks.pipework.network import Worth
from heatsweep.tasks.pipework.rerouting import polished
from heatsweep.tasks.pipework.rings import with_rings_reopened
from heatsweep.tasks.pipework.thresholds import paying_from
from heatsweep.tasks.pipework.trees import StreetTree

FLAT = PipePrices(0.05, 400, 0, 250, 0.015)
BY_DIAMETER = PipePrices(0.05, 200, 4000, None, 0.015)


def random_town(seed):
    """Two rows of three crossings with a diagonal, one or two sites, and five buildings."""
    random = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5), (0, 4), (6, 0), (7, 5)]
    heat_kwh = random.lognormal(11.5, 1.1, 5)
    return Candidates(
        nodes=8,
        ends=np.array(ends),
        length_m=random.uniform(10, 200, len(ends)),
        exists=random.random(len(ends)) < 0.1,
        sites=np.array([6, 7][: 1 + seed % 2]),
        foot=random.integers(0, 6, 5),
        house_m=random.uniform(0, 40, 5),
        peak_kw=heat_kwh / 2000,
        heat_kwh=heat_kwh,
        required=random.random(5) < 0.1,
    ), Worth(heat_kwh * random.uniform(0.005, 0.06), random.uniform(0, 10))


def plain_gain(town, prices, worth, site, edges, buildings):
    """Each building's load walks to the plant. None if one cannot."""
    graph = nx.Graph([(*town.ends[edge].tolist(), {"edge": edge}) for edge in edges])
    graph.add_node(site)
    ways, peaks_kw, gain = nx.shortest_path(graph, site), dict.fromkeys(edges, 0.0), 0.0

    def eur_per_m(load_kw):
        flow_kg_s = load_kw / (4.19 * 30)
        diameter_m = max((8 * 0.022 * flow_kg_s**2 / (np.pi**2 * 980 * 250)) ** 0.2, 0.02)
        return prices.length_eur_per_m + prices.diameter_eur_per_m2 * diameter_m

    for building in buildings:
        if town.foot[building] not in ways:
            return None
        for one, other in itertools.pairwise(ways[town.foot[building]]):
            peaks_kw[graph.edges[one, other]["edge"]] += town.peak_kw[building]
        house_eur_per_m = prices.house_eur_per_m or eur_per_m(town.peak_kw[building])
        gain += worth.prize_eur[building] - town.house_m[building] * (0.05 * house_eur_per_m + worth.loss_eur_per_m)
    for edge, kw in peaks_kw.items():
        if kw and not town.exists[edge]:
            load_kw = kw * float(simultaneity(kw / town.peak_kw.mean()))
            gain -= town.length_m[edge] * (0.05 * eur_per_m(load_kw) + worth.loss_eur_per_m)
    return gain


def enumerated(town, prices, worth, allowed=lambda buildings: True):
    """Every spanning tree, site and set of buildings."""
    trees = [edges for edges in itertools.combinations(range(8), 5) if is_spanning(town, edges)]
    sets = [chosen for count in range(6) for chosen in itertools.combinations(range(5), count) if allowed(chosen)]
    sets = [chosen for chosen in sets if set(np.flatnonzero(town.required)) <= set(chosen)]
    options = itertools.product(town.sites.tolist(), trees, sets)
    return max(plain_gain(town, prices, worth, site, (*edges, site + 2), chosen) for site, edges, chosen in options)


def is_spanning(town, edges):
    graph = nx.Graph(town.ends[list(edges)].tolist())
    return len(graph) == 6 and nx.is_connected(graph)


def as_plane(worth):
    return Plane(0.0, -worth.prize_eur, worth.loss_eur_per_m)


@pytest.mark.parametrize("prices", [FLAT, BY_DIAMETER], ids=["flat", "by diameter"])
@pytest.mark.parametrize("seed", range(10))
def test_no_network_beats_the_bound_and_a_flat_price_is_solved_exactly(seed, prices):
    town, worth = random_town(seed)
    best = enumerated(town, prices, worth)
    fast = polished(choose_fast(town, prices, worth), worth)
    proof = NetworkMilp(town, prices, fast.connected).solve([as_plane(worth)], [], 0.0)
    for network in (fast, proof.network):
        chosen = network.tree.root, network.tree.edges.tolist(), np.flatnonzero(network.connected)
        assert network.gain_eur(worth) == pytest.approx(plain_gain(town, prices, worth, *chosen))
        assert network.gain_eur(worth) <= best + 1e-6
    assert -proof.bound_eur >= best - 1e-6
    if prices is FLAT:
        assert (proof.network.gain_eur(worth), -proof.bound_eur) == pytest.approx((best, best), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_limit_on_the_heat_is_kept(seed):
    town, worth = random_town(seed)
    town, most_kwh = replace(town, required=np.zeros(5, bool)), town.heat_kwh.sum() / 2
    limit = Plane(-most_kwh, town.heat_kwh, 0.0)
    found = NetworkMilp(town, FLAT, np.ones(5, bool)).solve([as_plane(worth)], [limit], 0.0).network
    best = enumerated(town, FLAT, worth, lambda chosen: town.heat_kwh[list(chosen)].sum() <= most_kwh)
    assert found.gain_eur(worth) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_no_swap_of_two_streets_betters_a_tree_whose_rings_were_reopened(seed):
    random, town = np.random.default_rng(seed), random_town(seed)[0]
    prizes, costs = random.uniform(0, 200, 8), town.length_m

    def gain(edges):
        tree = StreetTree.of(town, 6, np.array(edges))
        kept = tree.pruned(prizes, costs[tree.edges])
        return prizes[kept.nodes].sum() - costs[kept.edges].sum()

    first = [0, 1, 2, 3, 6, 8, 9]
    found = with_rings_reopened(town, StreetTree.of(town, 6, np.array(first)), prizes, costs).edges.tolist()
    swaps = [list({*found, new} - {old}) for new in range(10) for old in found]
    assert len(found) == 7
    assert gain(found) >= max(map(gain, [first, *swaps])) - 0.01


def test_a_street_starts_to_pay_where_its_heat_covers_its_pipes():
    """100 m cost 2,000 EUR a year and lose 600; the house pipe adds 125 and 60. That is 5.57 ct for each kWh."""
    one = np.ones(1)
    town = Candidates(
        2, np.array([[0, 1]]), 100 * one, one < 0, np.array([0]), np.array([1]), 10 * one, one, 5e4 * one, one < 0
    )
    assert [prices.tolist() for prices in paying_from(town, FLAT, 6.0)] == [[0.0575], [0.0575]]
