"""The file that lists the buildings, be it a table or geodata."""

from dataclasses import dataclass

import pyarrow as pa

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import Table
from heatsweep.tasks.geo.city.tiles import names_city_model
from heatsweep.tasks.geo.settings import GeoFile
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.study import BuildingTable
from heatsweep.tasks.user_columns import with_user_columns

_PATH = ("consumers", "buildings")
_GEODATA = (".gpkg", ".geojson", ".shp", ".shp.zip")


@dataclass(frozen=True)
class Listing:
    table: Table
    names: list[str]
    """One for each row."""
    shown: pa.Table
    """The run's table `buildings`: the names, any geometry as GeoJSON, and the file's own columns."""


def read_listing(inputs: Inputs, settings: BuildingTable) -> Listing:
    geometry = {}
    if settings.file.lower().endswith(_GEODATA) or names_city_model(inputs, _PATH, settings.file):
        table, geometry["geometry"] = _features(inputs, settings)
    else:
        table = inputs.table(_PATH, settings.file, settings)
    if geometry and settings.id is None and table.find("id") is None:
        names = [str(row + 1) for row in range(len(table))]
    else:
        names = _names(inputs, table, settings.id or "id")
    shown = inputs.files.remember(
        ("listing", table, settings.model_dump_json()),
        lambda: with_user_columns(pa.table({"building": names} | geometry), table, range(len(table))),
    )
    return Listing(table, names, shown)


def _features(inputs: Inputs, settings: BuildingTable) -> tuple[Table, pa.Array]:
    """A feature without a point or footprint is a building all the same."""
    from heatsweep.tasks.geo.layers import read_layer

    keys = {key: getattr(settings, key) for key in settings.model_fields_set - {"id"}}
    layer = inputs.files.remember(
        ("consumers", settings.model_dump_json()),
        lambda: read_layer(inputs, _PATH, GeoFile.model_construct(**keys), "buildings"),
    )
    shapes = dict(zip(layer.rows.tolist(), layer.frame.geojson(layer.geometries), strict=True))
    return layer.table, pa.array([shapes.get(row) for row in range(len(layer.table))], pa.string())


def _names(inputs: Inputs, table: Table, column: str) -> list[str]:
    header = table.find(column)
    if header is None:
        cause = f'the column "{column}" is missing; the columns are {", ".join(table.columns[:12])}'
        raise InputError(Fault(cause, table.name, table.header_line))
    names = table.texts(header)
    if not names:
        raise InputError(Fault("this table lists no building", table.name))
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if not name:
            inputs.faults.add(Fault("this building has no id", table.name, table.line(row), header))
        elif first.setdefault(name, row) != row:
            cause = f'"{name}" is listed twice (first on line {table.line(first[name])})'
            inputs.faults.add(Fault(cause, table.name, table.line(row), header))
    return names
