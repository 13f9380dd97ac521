"""What the tasks of a network study are given: plain numbers, without names, coordinates or prices."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.network.heat_loss import heat_loss_kw_per_k
from heatsweep.tasks.kinds.network.physics import Physics
from heatsweep.tasks.pipes.sizing import Catalogue
from heatsweep.tasks.pipes.water import WATER


@dataclass(frozen=True)
class Ways:
    """Where pipes could go: streets, and the connections of the plant and of each building."""

    start: np.ndarray
    end: np.ndarray
    length_m: np.ndarray
    plant: int
    buildings: np.ndarray
    """Each one's node, which no other shares."""
    house_m: np.ndarray
    """The part of each way's length that is a house pipe,"""
    existing_m: np.ndarray
    """and the part that has a pipe already."""


@dataclass(frozen=True)
class SimulatedDistrict:
    physics: Physics
    catalogue: Catalogue
    peak_kw: np.ndarray
    space_heat_kwh: np.ndarray
    floor_m2: np.ndarray
    outdoor_c: np.ndarray
    soil_c: np.ndarray
    coincident_kw: np.ndarray | None = None
    """The part of each peak that all buildings need in the same hour. Without it, peaks add up in full."""

    @cached_property
    def key(self) -> str:
        physics = self.physics.model_dump(exclude={"pipes": {"catalogue"}})
        return fingerprint(physics, self.catalogue[1:], [getattr(self, field.name) for field in fields(self)[2:]])

    @property
    def design_kg_s(self) -> np.ndarray:
        return self.peak_kw * 1000 / (WATER.heat_j_kg_k * self.physics.pipes.design_spread)

    @property
    def heat_loss_kw_per_k(self) -> np.ndarray:
        return heat_loss_kw_per_k(self.outdoor_c, self.physics.heating, self.space_heat_kwh, self.floor_m2)
