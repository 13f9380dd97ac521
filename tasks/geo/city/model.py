"""A building as CityGML and CityJSON both give it: attributes, and the faces of each of its parts."""

from dataclasses import dataclass, field
from typing import Any

from heatsweep.tasks.solver.program import Floats

SURFACES = {
    "GroundSurface": "ground",
    "RoofSurface": "roof",
    "OuterFloorSurface": "roof",
    "OuterCeilingSurface": "underside",
    "WallSurface": "wall",
    "ClosureSurface": "",
}
"""What each of the standard's outer surfaces is to a heat balance."""


@dataclass
class Face:
    rings: list[Floats]
    """The outline and then the holes, each as rows of x, y and z."""
    surface: str = ""
    """One of the values of `SURFACES`; empty where only its slope and height tell."""


@dataclass
class BuildingPart:
    """The building itself or one of its parts, at the higher of LoD1 and LoD2."""

    attributes: dict[str, Any]
    faces: list[Face] = field(default_factory=list)
    lod: float = 0


@dataclass
class CityBuilding:
    id: str
    """Empty if it has none."""
    parts: list[BuildingPart]
    """The building itself comes first, with or without faces."""
    crs: str | None
    """As the file spells it."""
