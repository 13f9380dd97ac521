"""A stored route with its design flows, from which pipes are sized."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heatsweep.tasks.kinds.network.district import SimulatedDistrict
from heatsweep.tasks.pipes.layout import Pipes, lay_pipes
from heatsweep.tasks.pipes.sizing import design_flows, size_pipes
from heatsweep.tasks.plan import Earlier


@dataclass(frozen=True)
class RouteLayout:
    start: np.ndarray
    end: np.ndarray
    length_m: np.ndarray
    building_nodes: np.ndarray
    draw_kg_s: np.ndarray
    """By node, at the peak load."""
    design_kg_s: np.ndarray
    """By pipe."""

    @classmethod
    def read(cls, earlier: Earlier, key: str, district: SimulatedDistrict) -> Self:
        table = earlier.read(key, "layout", ["start", "end", "length_m"])
        start, end, length_m = (column.to_numpy() for column in table.columns)
        nodes = np.arange(1, len(district.peak_kw) + 1)
        draw = np.zeros(max(start.max(), end.max()) + 1)
        draw[nodes] = district.design_kg_s
        return cls(start, end, length_m, nodes, draw, abs(design_flows(start, end, length_m, draw)))

    def sizes(self, district: SimulatedDistrict, target_pa_per_m: float) -> np.ndarray:
        """Each pipe's row in the catalogue."""
        piping = district.physics.pipes
        return size_pipes(
            self.design_kg_s,
            target_pa_per_m,
            district.catalogue,
            rounding=piping.rounding,
            roughness_m=piping.roughness / 1000,
        )

    def pipes(self, district: SimulatedDistrict, sizes: np.ndarray) -> Pipes:
        physics = district.physics
        catalogue = district.catalogue
        is_fork = np.arange(len(self.draw_kg_s)) > len(self.building_nodes)
        return lay_pipes(
            self.start,
            self.end,
            self.length_m,
            catalogue.diameter_m[sizes],
            catalogue.loss_w_m_k[sizes],
            cell_m=physics.simulation.control_volume,
            junction_m3=is_fork * physics.pipes.junction_volume,
            roughness_m=physics.pipes.roughness / 1000,
        )
