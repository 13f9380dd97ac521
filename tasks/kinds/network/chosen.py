"""The pipes that an extent run chose, given as a network study's streets."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.settings import LOCAL, GeoFile, Streets
from heatsweep.tasks.geo.town import Town
from heatsweep.tasks.inputs import Inputs

_STREETS = ("streets",)

LayerKeys = TypeVar("LayerKeys", bound=GeoFile)


@dataclass(frozen=True)
class ChosenPipes:
    """In the town's frame."""

    sites: Any
    """The far end of each plant's pipe."""
    existing: Any
    """The lines of the pipes that are there already."""


def is_chosen(inputs: Inputs, streets: Streets) -> bool:
    """Whether these are rows of a run's table `pipes`."""
    if streets.file not in inputs.files.queries:
        return False
    table = inputs.table(_STREETS, streets.file, streets)
    return all(table.find(column) for column in ("role", "existing", "geometry"))


def street_pipes(inputs: Inputs, streets: Streets) -> Streets:
    """The keys that read only the tree in the streets, as it is.

    The plant and the buildings are joined to it by the same straight pipes again. Left among the streets, these would
    offer a neighbour a shorter way, as would a gap that `snap` closes.
    """
    roles = set(inputs.table(_STREETS, streets.file, streets).texts("role"))
    changes: dict[str, Any] = {} if "snap" in streets.model_fields_set else {"snap": 0.0}
    if "street" in roles and len(roles) > 1:
        changes["only"] = streets.only | {"role": ["street"]}
    return streets.model_copy(update=changes)


def read_chosen(inputs: Inputs, streets: Streets, town: Town) -> ChosenPipes:
    layer = read_layer(inputs, _STREETS, with_run_crs(inputs, "streets", streets), "streets", town.frame)
    roles = np.array(layer.texts("role"))
    exists = np.array([text.lower() in ("true", "1") for text in layer.texts("existing")])
    tree = shapely.GeometryCollection(list(layer.geometries[roles == "street"]))
    sites = [
        max(shapely.get_point(line, [0, -1])[::-1], key=tree.distance) for line in layer.geometries[roles == "plant"]
    ]
    return ChosenPipes(np.array(sites, object), layer.geometries[exists & (roles == "street")])


def with_run_crs(inputs: Inputs, key: str, layer: LayerKeys) -> LayerKeys:
    """A run gives its geometries as WKT only if they have no place on Earth."""
    if layer.crs or layer.file not in inputs.files.queries:
        return layer
    table = inputs.table((key,), layer.file, layer)
    is_local = table.find("geometry") and any(text[:1].isalpha() for text in table.texts("geometry"))
    return layer.model_copy(update={"crs": LOCAL}) if is_local else layer
