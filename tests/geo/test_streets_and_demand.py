import numpy as np
import pytest
import shapely

from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.demand import _outer_walls
from heatsweep.tasks.geo.estimate import TABULA, estimate_kwh
from heatsweep.tasks.geo.generated import Settlement, generate
from heatsweep.tasks.geo.settings import Estimate
from heatsweep.tasks.geo.streets import edge_lines, islands, join_points, nearest_edges, street_graph


def graph_of(*lines, snap_m=1.0):
    return street_graph([shapely.LineString(line) for line in lines], snap_m)


def lengths(graph):
    return sorted(round(length, 2) for *_, length in graph.edges(data="length"))


def test_streets_are_cut_at_crossings_and_nowhere_else():
    first = [(0, 0), (30, 0)]
    graph = graph_of(first, first[::-1], [(30, 0), (100, 0)], [(60, -10), (60, 20)])
    assert lengths(graph) == [10, 20, 40, 60]


@pytest.mark.parametrize(("snap_m", "parts"), [(1.0, 1), (0.5, 2)])
def test_a_street_that_stops_short_is_joined(snap_m, parts):
    assert len(islands(graph_of([(0, 0), (100, 7)], [(50, 4.3), (50, 60)], snap_m=snap_m))) == parts


def test_rings_and_parallel_streets_keep_their_length():
    ring = [(0, 0), (0, 10), (-10, 10), (-10, 0), (0, 0)]
    detour = [(20, 0), (20, 10), (40, 10), (40, 0)]
    graph = graph_of(ring, [(0, 0), (60, 0)], detour)
    assert graph.size("length") == pytest.approx(40 + 60 + 40)
    assert graph.number_of_edges() - graph.number_of_nodes() + 1 == 2


def test_points_are_joined_where_they_are_nearest():
    points = {"a": (30, 10), "b": (30.2, -5), "c": (70, 0), "d": (110, 0)}
    graph = graph_of([(100, 0), (0, 0)])
    joined = join_points(graph, {name: shapely.Point(xy) for name, xy in points.items()})
    assert lengths(joined) == [1, 5, 10, 10, 30, 30, 40]
    assert list(joined["a"]) == list(joined["b"])
    assert lengths(graph) == [100]


def test_joining_keeps_the_streets_and_nearest_matches_a_full_search():
    town = generate([Settlement(40, 120), Settlement(8, 10, east_m=900)], seed=3)
    assert town == generate([Settlement(40, 120), Settlement(8, 10, east_m=900)], seed=3)
    graph = street_graph(town.streets)
    points = shapely.centroid(town.footprints)
    distances = shapely.distance(points[:, None], edge_lines(graph))
    assert nearest_edges(graph, points)[0].tolist() == distances.argmin(axis=1).tolist()
    joined = join_points(graph, dict(zip(town.columns["id"], points, strict=True)))
    assert len(islands(joined)) == 1
    kept = sum(edge["length"] for *_, edge in joined.edges(data=True) if "service" not in edge)
    assert kept == pytest.approx(graph.size("length"))
    for one, other, line in joined.edges(data="geometry"):
        ends = [(joined.nodes[node]["x"], joined.nodes[node]["y"]) for node in (one, other)]
        assert np.allclose(sorted(ends), sorted([line.coords[0], line.coords[-1]]), rtol=0, atol=1e-6)


def test_the_heat_balance_by_hand():
    """10 m × 10 m, two storeys, 1960, in a dark year at −1 °C."""
    weather = Weather(np.full(8760, -1.0), np.zeros(8760), 50, 10, 2023, 1)

    def estimate(built, **keys):
        shape = (np.array([value]) for value in (100.0, 40.0, 2.0, built))
        return np.ravel(estimate_kwh(weather, Estimate(**keys), ["single_family"], *shape))

    loss_w_per_k = TABULA.by_period[1] * (224 * (0.8 * 1.4 + 0.2 * 2.8) + 100 * (1.0 + 0.5 * 1.0)) + 160 * 0.425
    ratio = 160 * 3 / (20 * loss_w_per_k)
    power = 1 + 45 * 160 / loss_w_per_k / 15
    used = (1 - ratio**power) / (1 - ratio ** (power + 1))
    assert estimate(1960) == pytest.approx([8.76 * (20 * loss_w_per_k - used * 480), 1600])
    assert estimate(1960, refurbished=1) == pytest.approx(estimate(2020))
    assert estimate(np.nan, default_built=1960) == pytest.approx(estimate(1960))


def test_a_shared_wall_loses_no_heat():
    row = np.array([shapely.box(0, 0, 6, 10), shapely.box(6, 0, 12, 10), shapely.box(20, 0, 26, 10)])
    assert _outer_walls(row) == pytest.approx([22, 22, 32], abs=0.11)
