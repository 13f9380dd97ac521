"""A stored route with its design flows, from which pipes are sized."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heatsweep.tasks.kinds.network.district import SimulatedDistrict
from heatsweep.tasks.pipes.layout import Pipes, lay_pipes
from heatsweep.tasks.pipes.sizing import design_flows, size_pipes
from heatsweep.tasks.pipework.costs import design_load_kw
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
    """By pipe, as are the next."""
    house_m: np.ndarray
    existing_m: np.ndarray

    @classmethod
    def read(cls, earlier: Earlier, key: str, district: SimulatedDistrict) -> Self:
        """With simultaneity, a pipe is sized for max(its share of the summed peaks, the sum of what coincides)."""
        table = earlier.read(key, "layout", ["start", "end", "length_m", "house_m", "existing_m"])
        start, end, length_m, house_m, existing_m = (column.to_numpy() for column in table.columns)
        nodes = np.arange(1, len(district.peak_kw) + 1)
        draw = np.zeros(max(start.max(), end.max()) + 1)
        draw[nodes] = district.design_kg_s
        flow_kg_s: np.ndarray = abs(design_flows(start, end, length_m, draw))
        if district.coincident_kw is not None:
            coincident = draw.copy()
            coincident[nodes] *= district.coincident_kw / district.peak_kw
            # Flows are in proportion to loads, so the formula holds for them too.
            shared_kg_s = design_load_kw(flow_kg_s, float(district.design_kg_s.mean()))
            flow_kg_s = np.maximum(shared_kg_s, abs(design_flows(start, end, length_m, coincident)))
        return cls(start, end, length_m, nodes, draw, flow_kg_s, house_m, existing_m)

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
