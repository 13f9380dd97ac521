"""From a town and the keys of its network to the candidates, and to their shapes on a map."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from heatsweep.storage.errors import InputError
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.streets import edge_lines, line_part, nearest_edges
from heatsweep.tasks.geo.town import Town, read_sites
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.keys import ExistingPipes, NetworkChoiceKeys
from heatsweep.tasks.pipework.selection import UNREACHED, refuse_required, required_and_barred
from heatsweep.tasks.solver.program import Flags, Floats, Ints

_SAME_FOOT_M = 1e-3


@dataclass(frozen=True, eq=False)
class Pipework:
    candidates: Candidates
    rows: Ints
    """For each of the candidates' buildings, its place among the town's."""
    segment: Ints
    """For each edge, the street segment that it is a piece of; −1 for a site's own pipe."""
    edge_lines: Any
    house_lines: Any
    site_points: Any
    """Empty if the network starts from existing pipes."""


def existing_segments(inputs: Inputs, path: Path, existing: ExistingPipes, town: Town) -> Ints:
    """The street segments of which at least seven of nine points lie near a pipe."""
    pipes = read_layer(inputs, path, existing, "streets", town.frame).geometries
    samples = shapely.line_interpolate_point(edge_lines(town.graph)[:, None], np.linspace(0.1, 0.9, 9), normalized=True)
    near = np.unique(shapely.STRtree(pipes).query(samples.ravel(), "dwithin", existing.within)[0])
    covered = np.flatnonzero(np.bincount(near // 9, minlength=len(samples)) >= 7)
    if not covered.size:
        cause = f'no street runs within {existing.within:g} m of these pipes; see "within"'
        raise InputError(inputs.document.fault(path, cause))
    return covered


def read_pipework(inputs: Inputs, path: Path, keys: NetworkChoiceKeys, town: Town, peak_kw: Floats) -> Pipework:
    """`path` is that of the keys, and `peak_kw` each of the town's buildings'."""
    if not (keys.plant or keys.existing):
        cause = 'a network needs somewhere to start: give "plant", such as {x: …, y: …}, or "existing"'
        raise InputError(inputs.document.fault((*path, "plant"), cause))
    required, barred = required_and_barred(inputs, path, keys, town)
    rows = np.flatnonzero((town.demands.heat_kwh > 0) & (town.edge >= 0) & ~barred)
    sites = read_sites(inputs, (*path, "plant"), keys.plant, town) if keys.plant else np.zeros(0, object)
    existing = existing_segments(inputs, (*path, "existing"), keys.existing, town) if keys.existing else rows[:0]
    points = np.concatenate([town.points[rows], sites])
    streets = _CutStreets(town, points)
    feet = shapely.points(np.array(streets.places)[streets.foot])
    links = shapely.shortest_line(feet, points)

    # Each site is a node, with a pipe to its foot. Without one, a node stands for the existing pipes' plant.
    exists = np.isin(streets.segment, existing)
    joined = streets.foot[len(rows) :] if len(sites) else np.unique(np.array(streets.ends)[exists])
    roots = len(streets.places) + (np.arange(len(sites)) if len(sites) else np.zeros(len(joined), np.intp))
    lines = links[len(rows) :] if len(sites) else np.full(len(joined), shapely.LineString())
    edge_shapes = np.concatenate([np.array(streets.lines, object), lines])
    candidates = Candidates(
        nodes=int(roots.max()) + 1,
        ends=np.vstack([streets.ends, np.column_stack([roots, joined])]).astype(np.intp),
        length_m=shapely.length(edge_shapes).round(6),
        exists=np.append(exists, np.full(len(joined), not len(sites))),
        sites=np.unique(roots),
        foot=streets.foot[: len(rows)],
        house_m=shapely.length(links[: len(rows)]).round(6),
        peak_kw=peak_kw[rows],
        heat_kwh=town.demands.heat_kwh[rows],
        required=required[rows],
    )
    _check_reach(inputs, path, town, candidates, rows, required)
    segment = np.append(streets.segment, np.full(len(joined), -1))
    return Pipework(candidates, rows, segment, edge_shapes, links[: len(rows)], sites)


class _CutStreets:
    """The streets in pieces that end at crossings, and at the nearest point to each of some points."""

    def __init__(self, town: Town, points: Any) -> None:
        graph, lines = town.graph, edge_lines(town.graph)
        self.places = [(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in range(len(graph))]
        self.ends: list[tuple[int, int]] = []
        self.lines: list[Any] = []
        self.segment: list[int] = []
        self.foot = np.zeros(len(points), np.intp)
        nearest = nearest_edges(graph, points)[0] if len(points) else self.foot
        along_m = shapely.line_locate_point(lines[nearest], points)
        order = np.lexsort((along_m, nearest))
        stops = np.split(order, np.searchsorted(nearest[order], np.arange(1, len(lines))))
        for segment, (first, last) in enumerate(graph.edges):
            line = lines[segment]
            if tuple(shapely.get_coordinates(line)[0]) != self.places[first]:
                first, last = last, first
            self._cut(segment, line, first, last, stops[segment], along_m)

    def _cut(self, segment: int, line: Any, first: int, last: int, stops: Ints, along_m: Floats) -> None:
        cuts = [(0.0, first)]
        for stop in stops.tolist():
            at = float(along_m[stop])
            if line.length - at > _SAME_FOOT_M and at - cuts[-1][0] > _SAME_FOOT_M:
                cuts.append((at, len(self.places)))
                self.places.append(line.interpolate(at).coords[0])
            self.foot[stop] = cuts[-1][1] if line.length - at > _SAME_FOOT_M else last
        for (start, one), (end, other) in pairwise([*cuts, (line.length, last)]):
            self.ends.append((one, other))
            self.lines.append(line_part(line, start, end))
            self.segment.append(segment)


def _check_reach(inputs: Inputs, path: Path, town: Town, found: Candidates, rows: Ints, required: Flags) -> None:
    island = connected_components(found.graph(found.length_m), directed=False)[1]
    reach = np.zeros((len(found.sites), len(required)), bool)
    reach[:, rows] = island[found.foot] == island[found.sites][:, None]
    if not reach.any():
        cause = 'no street leads from here to a building that may connect; move it, or raise "streets.snap"'
        raise InputError(inputs.document.fault((*path, "plant"), cause))
    best = reach[(reach & required).sum(axis=1).argmax()]
    refuse_required(inputs, path, town, required & ~best, UNREACHED)
