"""What the tasks of a network study are given: plain numbers, without names, coordinates or prices."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from heatsweep.storage.keys import fingerprint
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


@dataclass(frozen=True)
class SimulatedDistrict:
    physics: Physics
    catalogue: Catalogue
    peak_kw: np.ndarray
    space_heat_kwh: np.ndarray
    floor_m2: np.ndarray
    outdoor_c: np.ndarray
    soil_c: np.ndarray

    @cached_property
    def key(self) -> str:
        physics = self.physics.model_dump(exclude={"pipes": {"catalogue"}})
        return fingerprint(physics, self.catalogue[1:], [getattr(self, field.name) for field in fields(self)[2:]])

    @property
    def design_kg_s(self) -> np.ndarray:
        return self.peak_kw * 1000 / (WATER.heat_j_kg_k * self.physics.pipes.design_spread)

    @property
    def degree_hours(self) -> float:
        return degree_hours(self.outdoor_c, self.physics)


def degree_hours(outdoor_c: np.ndarray, physics: Physics) -> float:
    """The denominator of Eq. B.7."""
    days_c = outdoor_c.reshape(-1, 24).mean(axis=1)
    return 24 * float((physics.heating.room - days_c[days_c <= physics.heating.heating_limit]).sum())
