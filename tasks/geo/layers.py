"""The features of one file that a study names, with all their columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import Table
from heatsweep.storage.readers.grid import CellGrid, TextRows, cell
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.geo.city.features import read_city_model
from heatsweep.tasks.geo.city.tiles import holds_city_model
from heatsweep.tasks.geo.formats import WGS84, Features, FormatError, NoFeaturesError, read_features
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.projection import Frame, frame_for
from heatsweep.tasks.geo.settings import LOCAL, GeoFile
from heatsweep.tasks.inputs import Inputs, read_options

_DIMENSIONS = {"streets": ((1,), "lines"), "buildings": ((0, 2), "footprints or points"), "sites": ((0, 2), "points")}
_DEGREES = [("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat")]
_METRES = [("x", "y"), ("easting", "northing"), ("rechtswert", "hochwert")]


@dataclass(frozen=True, eq=False)
class Layer:
    geometries: Any
    """An array of shapely geometries in `frame`."""
    frame: Frame
    file_crs: str
    table: Table
    """All the file's columns. In a format without lines, a line is a feature's number."""
    rows: Any
    """Each geometry's row of `table`."""
    format: str = ""
    path: Path = ()
    """The study's key that names the file."""

    @property
    def is_city_model(self) -> bool:
        """Then `table` has the columns of `city.features`."""
        return self.format in ("citygml", "cityjson")

    def __len__(self) -> int:
        return len(self.rows)

    def texts(self, column: str) -> list[str]:
        texts = self.table.texts(column)
        return [texts[row] for row in self.rows]

    def numbers(self, column: str) -> Any:
        return self.table.numbers(column)[self.rows]

    def quantities(self, column: str, unit: str) -> Any:
        """In `unit`; NaN where missing."""
        return self.table.quantities(column, unit)[self.rows]

    def refuse(self, wrong: Any, column: str, cause: str) -> None:
        """Raise an error for the first features where `wrong` is true, if there are any."""
        self.table.refuse(column, dict.fromkeys(self.rows[wrong].tolist(), cause))


def read_layer(inputs: Inputs, path: Path, settings: GeoFile, role: str, frame: Frame | None = None) -> Layer:
    """The `streets`, `buildings` or `sites` in the file at `path`, in `frame` or else in one that suits them."""
    try:
        return load_layer(inputs, path, settings, role, frame)
    except FormatError as error:
        raise InputError(inputs.document.fault(path, f"{settings.file}: {error}")) from None


def load_layer(
    inputs: Inputs, path: Path, settings: GeoFile, role: str, frame: Frame | None = None, assumed_crs: str | None = None
) -> Layer:
    """The same, but a fault of the whole file is a `FormatError`. `assumed_crs` serves where none is stated."""
    features = _features(inputs, path, settings, role)
    if features is None:
        table = inputs.table(path, settings.file, settings)
        geometries, crs = _from_columns(table, settings)
    else:
        for note in features.notes:
            inputs.note(f"{settings.file}: {note}")
        if not features.geometries:
            raise NoFeaturesError("; ".join([f"it holds no {role}", *features.notes]))
        table = _attributes(features, settings)
        geometries = np.array([features.geometries[table.line(row) - 1] for row in range(len(table))])
        crs = features.crs
    rows = _chosen(inputs, table, geometries, settings, role)
    if (crs := settings.crs or crs or assumed_crs) is None:
        raise FormatError('it does not state its coordinate system; set "crs", such as EPSG:25832')
    frame = frame or frame_for(geometries[rows], crs)
    return Layer(frame.take(geometries[rows], crs), frame, crs, table, rows, (features or table).format, path)


def _features(inputs: Inputs, path: Path, settings: GeoFile, role: str) -> Features | None:
    def beside(ending: str) -> bytes | None:
        stem, _, suffix = settings.file.rpartition(".")
        try:
            return inputs.content(path, f"{stem}.{ending.upper() if suffix.isupper() else ending}")
        except InputError:
            return None

    data = inputs.content(path, settings.file)
    if not holds_city_model(data, settings.file):
        return read_features(data, beside, settings, role)
    if role == "streets":
        raise NoFeaturesError("a city model gives buildings, but no streets")
    key = ("city features", path, settings.file, settings.crs, settings.encoding)
    return inputs.files.remember(key, lambda: read_city_model(data, settings))


def _attributes(features: Features, settings: GeoFile) -> Table:
    count = len(features.geometries)
    columns: dict[str, Any] = features.columns or {"feature": list(range(1, count + 1))}
    rows = [list(columns), *([cell(value) for value in row] for row in zip(*columns.values(), strict=True))]
    grid = CellGrid("features", TextRows(rows), list(range(count + 1)), has_header=True)
    return Table(grid, read_options(settings), settings.file, "")


def _from_columns(table: Table, settings: GeoFile) -> tuple[Any, str | None]:
    def named(pairs: list[tuple[str, str]]) -> tuple[str, str] | None:
        return next((pair for pair in pairs if all(map(table.find, pair))), None)

    if (settings.x is None) != (settings.y is None):
        raise FormatError('set both "x" and "y"')
    column = settings.geometry or next(filter(None, map(table.find, ("geometry", "wkt", "geom"))), None)
    # A run in a local frame stores no geometry, but x and y.
    is_local = bool(column and len(table) and not any(table.texts(column)) and named(_METRES))
    if column and not settings.x and not is_local:
        texts = table.texts(column)
        shapes = [shapely.from_geojson(t, "ignore") if t[:1] == "{" else shapely.from_wkt(t, "ignore") for t in texts]
        for row, (text, shape) in enumerate(zip(texts, shapes, strict=True)):
            if text and shape is None:
                raise table.error(f'"{text[:40]}" is neither WKT nor GeoJSON', column, row)
        return shapely.force_2d(shapes), WGS84 if all(text[:1] in "{" for text in texts) else None
    pair = (settings.x, settings.y) if settings.x and settings.y else named(_METRES if settings.crs else _DEGREES)
    if (pair := pair or named(_DEGREES + _METRES)) is None:
        raise FormatError('this table has no coordinates; name their columns by "x" and "y", or by "geometry"')
    x, y = (table.measured(name)[0] for name in pair)
    if (lacking := np.flatnonzero(np.isnan(x + y))).size:
        raise table.error("this row has no coordinates", pair[int(np.isnan(y[lacking[0]]))], int(lacking[0]))
    if tuple(map(normal, pair)) in _DEGREES:
        return shapely.points(x, y), WGS84
    return shapely.points(x, y), LOCAL if is_local and table.format == "parquet" else None


def _chosen(inputs: Inputs, table: Table, geometries: Any, settings: GeoFile, role: str) -> Any:
    keep = np.ones(len(table), dtype=bool)
    for filters, inside in ((settings.only, True), (settings.without, False)):
        for column, values in filters.items():
            texts = [normal(text) for text in table.texts(column)]
            keep &= np.isin(texts, [normal(value) for value in values]) == inside
            if absent := [value for value in values if normal(value) not in texts]:
                inputs.note(f'{table.name}: no feature has "{absent[0]}" in {column}')
    dimensions, words = _DIMENSIONS[role]
    fits = np.isin(shapely.get_dimensions(geometries), dimensions) & ~shapely.is_empty(geometries)
    rows = np.flatnonzero(keep & fits)
    if not rows.size:
        cause = f"it holds no {words}" if keep.any() or not len(keep) else "the filters leave no feature"
        raise NoFeaturesError(cause)
    if (unfit := np.flatnonzero(keep & ~fits)).size:
        first = table.line(int(unfit[0]))
        inputs.note(f"{table.name}: {unfit.size} features are not {words} and are left out, the first at {first}")
    if not np.isfinite(shapely.get_coordinates(geometries[rows])).all():
        raise FormatError("some of its coordinates are not finite numbers")
    return rows
