"""The town as the growth algorithm sees it: street segments with their demand, and where to start."""

from dataclasses import replace

import numpy as np

from heatsweep.tasks.geo.streets import nearest_edges
from heatsweep.tasks.geo.town import Town, read_sites
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.growth import Growth, Segments
from heatsweep.tasks.kinds.extent.study import HeatGrid
from heatsweep.tasks.pipework.reading import existing_segments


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
    return replace(
        growth, existing=tuple(existing_segments(inputs, ("grid", "existing"), grid.existing, town).tolist())
    )
