"""The town as the growth algorithm sees it: street segments with their demand, and where to start."""

from dataclasses import replace

import numpy as np

from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.streets import edge_lines, nearest_edges
from heatsweep.tasks.geo.town import Town, read_sites
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.growth import Growth, Segments
from heatsweep.tasks.kinds.extent.study import HeatGrid


def segments_of(town: Town) -> Segments:
    near, edges = town.edge >= 0, list(town.graph.edges(data="length"))
    heat_kwh = np.bincount(town.edge[near], town.demands.heat_kwh[near], len(edges)).astype(float)
    return Segments(np.array([edge[:2] for edge in edges]), np.array([edge[2] for edge in edges]), heat_kwh)


def read_growth(inputs: Inputs, grid: HeatGrid, town: Town) -> Growth:
    growth = Growth(grid.look_ahead, further_grids=grid.further_grids)
    if grid.plant:
        sites = read_sites(inputs, ("grid", "plant"), grid.plant, town)
        return replace(growth, first=tuple(dict.fromkeys(nearest_edges(town.graph, sites)[0].tolist())))
    if not grid.existing:
        return growth
    pipes = read_layer(inputs, ("grid", "existing"), grid.existing, "streets", town.frame).geometries
    samples = shapely.line_interpolate_point(edge_lines(town.graph)[:, None], np.linspace(0.1, 0.9, 9), normalized=True)
    near = np.unique(shapely.STRtree(pipes).query(samples.ravel(), "dwithin", grid.existing.within)[0])
    covered = np.flatnonzero(np.bincount(near // 9, minlength=len(samples)) >= 7)
    if not covered.size:
        inputs.fault(
            ("grid", "existing"), f'no street runs within {grid.existing.within:g} m of these pipes; see "within"'
        )
    return replace(growth, existing=tuple(covered.tolist()))
