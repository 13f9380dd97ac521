"""The study keys for streets, buildings and sites."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from heatsweep.storage.readers.options import Text
from heatsweep.storage.settings import Settings, in_unit
from heatsweep.storage.units import UnitError, factor, quantity
from heatsweep.tasks.schema import File, Share, one_or_more

LOCAL = "local"
Metres = Annotated[float, in_unit("m"), Field(ge=0)]
Use = Literal["single_family", "multi_family", "office", "commercial", "unheated"]
Values = Annotated[list[Text], one_or_more()]


def _crs_name(written: Any) -> str:
    text = str(written).strip()
    authority, _, code = text.rpartition(":")
    if text != LOCAL and not (code.isalnum() and (authority.isalpha() or (code.isdecimal() and not authority))):
        raise ValueError(f'found "{written}", but this must be a code such as EPSG:25832, or {LOCAL}')
    return f"EPSG:{text}" if text.isdecimal() else text


def _without_year(written: Any) -> Any:
    return yearly(written) if isinstance(written, str) else written


Crs = Annotated[str, BeforeValidator(_crs_name)]
YearlyHeat = Annotated[float, in_unit("kWh"), Field(gt=0), BeforeValidator(_without_year)]


class GeoFile(File):
    """A GeoPackage, GeoJSON, shapefile, OSM extract, city model or table with coordinates: its path, or these keys."""

    layer: Text | None = None
    """The layer of a GeoPackage, or the shapefile in a zip archive, where there are several."""
    crs: Crs | None = None
    """The coordinate system, such as `EPSG:25832`, where the file states none or a wrong one. `local` is plain metres
    with no place on Earth."""
    x: str | None = None
    """In a table, the column of eastings or longitudes."""
    y: str | None = None
    """In a table, the column of northings or latitudes."""
    geometry: str | None = None
    """In a table, the column of geometries as WKT or GeoJSON text."""
    only: dict[str, Values] = {}
    """Keeps the features that have one of these values, by column."""
    without: dict[str, Values] = {}
    """Leaves out the features that have one of these values, by column."""


class Streets(GeoFile):
    """The lines along which pipes may run."""

    snap: Metres = 1.0
    """A street that ends this near another is joined to it."""


class Estimate(Settings):
    """Yearly demand from a building's shape, use and age, by a monthly heat balance."""

    storeys: str | None = None
    """The column with the number of heated storeys."""
    built: str | None = None
    """The column with the year of construction."""
    footprint: str | None = None
    """The column with the footprint in m², for buildings that are points."""
    default_built: Annotated[int, Field(ge=1000, le=2200)] = 1970
    """The year of construction where none is known."""
    indoor: Annotated[float, in_unit("degC", bare=True), Field(ge=5, le=30)] = 19.0
    """The indoor temperature, as a mean over rooms and hours."""
    refurbished: Share = 0.0
    """How far each building's envelope has come from its original state towards that of a new building."""
    total: YearlyHeat | None = None
    """The metered yearly heat of all buildings, hot water included. The estimates are scaled to meet it."""
    area: str | None = None
    """The column that names each building's area, for `totals`."""
    totals: dict[Text, YearlyHeat] = {}
    """The metered yearly heat by area. With `total` too, the buildings outside these areas share the rest."""

    @model_validator(mode="after")
    def _totals_have_areas(self) -> Self:
        if bool(self.totals) != bool(self.area):
            raise ValueError('"totals" and "area", the column that names the areas, need each other')
        return self


class Buildings(GeoFile):
    """Footprints or points, with a yearly heat demand from `demand`, from `peak` or by `estimate`."""

    id: str | None = None
    """The column that names each building. Without it they keep a city model's ids, or are numbered from 1."""
    demand: str | None = None
    """The column of yearly heat demands, hot water included."""
    peak: str | None = None
    """The column of peak heat loads."""
    full_load_hours: float | str | None = None
    """A column, or a duration such as `2000 h`: the yearly demand is `peak` times this."""
    demand_unit: str | None = None
    """The unit of `demand` where its header gives none; kWh if neither does."""
    peak_unit: str | None = None
    """The unit of `peak` where its header gives none; kW if neither does."""
    estimate: Estimate | None = None
    """Estimates the demands that no column gives. `{}` takes all defaults."""
    type: str | None = None
    """The column that tells a building's use. OpenStreetMap's common values of `building` and ALKIS codes are known."""
    types: dict[Text, Use] = {}
    """The use that further values of `type` stand for."""
    default_type: Use = "single_family"
    """The use where `type` does not tell."""
    max_distance: Metres = 500.0
    """A building further than this from every street cannot be connected."""

    @field_validator("full_load_hours", mode="before")
    @classmethod
    def _hours_or_column(cls, written: Any) -> Any:
        if written is None or (isinstance(written, str) and not written[:1].isdigit()):
            return written
        if not 0 < (hours := quantity(written, "h", bare=True)) <= 8784:
            raise ValueError(f'found "{written}", but this must be more than 0 h and at most a year')
        return hours

    @model_validator(mode="after")
    def _has_demand(self) -> Self:
        if self.demand is None and self.estimate is None and (self.peak is None or self.full_load_hours is None):
            raise ValueError('the yearly heat demand needs "demand", "peak" with "full_load_hours", or "estimate: {}"')
        if self.full_load_hours is not None and self.peak is None:
            raise ValueError('"full_load_hours" needs "peak"')
        try:
            factor(yearly(self.demand_unit or "kWh"), "kWh"), factor(self.peak_unit or "kW", "kW")
        except UnitError as error:
            raise ValueError(f'"demand_unit" or "peak_unit": {error}') from None
        return self


def yearly(unit: str) -> str:
    """The energy in a unit such as MWh/a."""
    energy, _, time = unit.rpartition("/")
    return energy.strip() if time.strip() in ("a", "yr", "year") else unit


class Point(Settings):
    """A place, by its coordinates."""

    x: float
    """The easting or longitude."""
    y: float
    """The northing or latitude."""
    crs: Crs | None = None
    """Their coordinate system, if it is not that of the streets' file."""


def _point_or_file(written: Any) -> Any:
    if isinstance(written, Point | GeoFile):
        return written
    return (Point if isinstance(written, dict) and "file" not in written else GeoFile).model_validate(written)


Location = Annotated[Point | GeoFile, BeforeValidator(_point_or_file)]
"""Where a plant stands: `{x: …, y: …}`, or a file of points or footprints."""
