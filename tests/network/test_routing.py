import math
import runpy

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heatsweep
from support import ROOT, reference_data

PLAIN = runpy.run_path(str(ROOT / "benchmarks" / "routing_plain.py"))


def farthest(graph, source, buildings):
    distances = nx.single_source_dijkstra_path_length(graph, source, weight="length")
    return max(distances[building] for building in buildings)


def town(seed, side=6, houses=25):
    """A grid of streets with some missing, and houses on pipes of their own. No two ways are equally long."""
    random = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(side, side)
    for edge in list(graph.edges):
        graph.remove_edge(*edge)
        if not nx.is_connected(graph) or random.random() < 0.85:
            graph.add_edge(*edge)
    corners = list(graph)
    graph.add_edges_from((f"house {number}", corners[random.integers(len(corners))]) for number in range(houses))
    nx.set_edge_attributes(graph, {edge: random.uniform(5, 100) for edge in graph.edges}, "length")
    return graph, (0, 0), [f"house {number}" for number in range(houses)]


@st.composite
def problems(draw):
    """Any connected graph, with ties, edges of no length and buildings that lie on the way to others."""
    nodes = draw(st.integers(2, 22))
    node, length = st.integers(0, nodes - 1), st.integers(0, 9) | st.floats(0, 100)
    edges = [(new, draw(st.integers(0, new - 1))) for new in range(1, nodes)] + draw(
        st.lists(st.tuples(node, node), min_size=nodes // 2)
    )
    graph = nx.Graph((*edge, {"length": draw(length)}) for edge in edges)
    return graph, draw(node), draw(st.lists(node, min_size=1))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(problems(), st.sampled_from([1, 1.1, 1.25, 1.5, 2, math.inf]))
def test_the_distance_limit_always_holds(problem, beta):
    graph, source, buildings = problem
    grown, tree = (heatsweep.route(*problem, beta=beta, improve=improve) for improve in (False, True))
    for network in (grown, tree):
        assert nx.is_connected(network)
        assert all(graph.edges[edge] == network.edges[edge] for edge in network.edges)
        assert farthest(network, source, buildings) / beta <= farthest(*problem) * (1 + 1e-12)
    assert nx.is_tree(tree)
    assert {node for node, degree in tree.degree if degree == 1} <= {source, *buildings}
    assert tree.size("length") <= grown.size("length") + 1e-9


@pytest.mark.parametrize("beta", [1, 1.1, 1.3])
def test_the_limit_holds_in_towns_where_it_binds(beta):
    binds = saved = 0
    for seed in range(25):
        problem = town(seed, side=8, houses=40)
        tree, limit = heatsweep.route(*problem, beta=beta), beta * farthest(*problem)
        assert farthest(tree, *problem[1:]) <= limit + 1e-9
        binds += farthest(heatsweep.route(*problem, beta=math.inf), *problem[1:]) > limit
        saved += tree.size("length") < heatsweep.route(*problem, beta=beta, improve=False).size("length") - 1e-6
    assert min(binds, saved) >= 10


@pytest.mark.parametrize("beta", [1, 1.15, math.inf])
def test_growing_incrementally_gives_the_network_of_the_printed_algorithm(beta):
    loops = 0
    for seed in range(8):
        problem = town(seed)
        ours, printed = heatsweep.route(*problem, beta=beta, improve=False), PLAIN["algorithm_2"](*problem, beta)
        assert set(map(frozenset, ours.edges)) == set(map(frozenset, printed.edges))
        loops += len(nx.cycle_basis(ours))
    assert beta > 1 or loops


def test_without_a_limit_trees_are_near_the_optimum():
    excess = []
    for path in sorted(reference_data("steiner").glob("*.stp")):
        graph, terminals, optimum = PLAIN["read_steinlib"](path)
        excess.append(heatsweep.route(graph, terminals[0], terminals[1:], beta=math.inf).size("length") / optimum - 1)
    assert len(excess) == 18
    assert min(excess) >= 0
    assert np.mean(excess) <= 0.015


def test_a_case_worked_by_hand():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("plant", "a", 10), ("plant", "b", 11), ("a", "b", 4)], "length")
    lengths = [heatsweep.route(graph, "plant", "ab", beta=beta).size("length") for beta in (1, 13.9 / 11, 14 / 11)]
    assert lengths == [21, 21, 14]


@pytest.mark.parametrize("method", ["shortest_paths", "kou", "mehlhorn"])
def test_the_other_methods_give_trees(method):
    graph, source, buildings = town(3)
    graph.add_edge("an island", "its harbour", length=1)
    tree = heatsweep.route(graph, source, buildings, method)
    assert nx.is_tree(tree)
    assert {node for node, degree in tree.degree if degree == 1} - {source} == set(buildings)
    if method == "shortest_paths":
        assert all(farthest(tree, source, [one]) == farthest(graph, source, [one]) for one in buildings)
    else:
        assert tree.size("length") < heatsweep.route(graph, source, buildings, "shortest_paths").size("length")


def test_a_directed_multigraph_keeps_its_attributes():
    graph = nx.MultiDiGraph([(2, 1, {"length": 9}), (2, 1, {"length": np.float32(4), "name": "Mill Lane"})], crs="here")
    graph.nodes[2]["x"] = 5
    tree = heatsweep.route(graph, 1, [2])
    assert list(tree.edges(data=True)) == [(2, 1, {"length": 4, "name": "Mill Lane"})]
    assert (tree.nodes[2], tree.graph) == ({"x": 5}, {"crs": "here"})


@pytest.mark.parametrize(
    ("edge", "arguments", "message"),
    [
        ({"length": 1}, {"method": "kuo"}, 'no routing method "kuo"'),
        ({"length": 1}, {"beta": 0.9}, "at least 1"),
        ({"length": 1}, {"beta": math.nan}, "at least 1"),
        ({"length": 1}, {"buildings": [7]}, "has no node 7"),
        ({"length": 1}, {"buildings": [1, 2]}, "no path leads from 0 to 2"),
        ({"weight": 1}, {}, 'from 0 to 1 needs a "length"'),
        ({"length": -1}, {}, "it has -1"),
    ],
)
def test_faults_are_named(edge, arguments, message):
    graph = nx.Graph([(0, 1, edge), (2, 3, {"length": 1})])
    with pytest.raises(heatsweep.HeatsweepError, match=message):
        heatsweep.route(graph, 0, **{"buildings": [1]} | arguments)
