"""A year of hourly weather at one place, and what PV makes of it."""

import calendar
from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from heatsweep.storage.errors import Fault, Faults, InputError
from heatsweep.tasks.solver.program import Floats

if TYPE_CHECKING:
    import pandas as pd


_ALBEDO = 0.2
_POWER_PER_KELVIN = -0.0037
_SYSTEM_LOSS = 0.14  # wiring, soiling, mismatch, reflection and inverter together
_LOWEST_SUN_ZENITH_DEG = 87.0  # lower than this, dividing by cos(zenith) magnifies every error: all light is diffuse


@dataclass(frozen=True, eq=False)
class Weather:
    """Hourly means of one calendar year. The first hour starts on 1 January at 00:00, `utc_offset_h` ahead of UTC."""

    temperature_c: Floats
    global_w_per_m2: Floats
    """Irradiance on a horizontal surface."""
    latitude_deg: float
    longitude_deg: float
    year: int
    utc_offset_h: float
    diffuse_w_per_m2: Floats | None = None
    """The diffuse part of the global irradiance. It is estimated if it is not given."""

    def __post_init__(self) -> None:
        faults = Faults()
        limits = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 180), "utc_offset_h": (-12, 14)}
        for name, (low, high) in (limits | {"year": (1700, 2250)}).items():
            if not low <= getattr(self, name) <= high:
                faults.add(Fault(f"{getattr(self, name)} is not between {low} and {high}", place=name))
        # Pyranometers read slightly below zero at night.
        limits = {"temperature_c": (-90, 60), "global_w_per_m2": (-50, 1600), "diffuse_w_per_m2": (-50, 1600)}
        for name, (low, high) in limits.items():
            if getattr(self, name) is None:
                continue
            values = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, values)
            if values.shape != (self.hours,):
                faults.add(Fault(f"{values.size} values, but {self.year} has {self.hours} hours", place=name))
            elif not (valid := (values >= low) & (values <= high)).all():
                hour = int(valid.argmin())
                faults.add(Fault(f"{values[hour]:g} in hour {hour} is not between {low} and {high}", place=name))
        faults.raise_any()

    @property
    def hours(self) -> int:
        return 8784 if calendar.isleap(self.year) else 8760

    @cached_property
    def times(self) -> "pd.DatetimeIndex":
        """The start of each hour."""
        import pandas as pd

        zone = timezone(timedelta(hours=self.utc_offset_h))
        return pd.date_range(f"{self.year}-01-01", periods=self.hours, freq="h", tz=zone)

    @cached_property
    def _sun(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Zenith and azimuth in the middle of each hour, and whether the sun is up in any part of it."""
        import pandas as pd
        from pvlib.solarposition import ephemeris

        half_hours = pd.date_range(self.times[0], periods=2 * self.hours + 1, freq="30min")
        sun = ephemeris(half_hours, self.latitude_deg, self.longitude_deg)
        zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        up = zenith < 90
        return zenith[1::2], azimuth[1::2], up[:-1:2] | up[1::2] | up[2::2]


def pv_availability(weather: Weather, tilt_deg: float, azimuth_deg: float) -> Floats:
    """Hourly output of a PV plant as a share of its peak power, from 0 to 1. Azimuth 90 is east, 180 south.

    The models are pvlib's: Erbs (diffuse share, if not given), Hay–Davies (sky), Faiman (cell temperature) and PVWatts.
    """
    from pvlib import irradiance, pvsystem, temperature

    if not 0 <= tilt_deg <= 90:
        raise InputError(Fault(f"{tilt_deg} is not between 0 (flat) and 90 (upright)", place="tilt_deg"))
    if not 0 <= azimuth_deg <= 360:
        raise InputError(Fault(f"{azimuth_deg} is not between 0 and 360 (90 is east, 180 south)", place="azimuth_deg"))

    zenith, azimuth, daylight = weather._sun
    day_of_year = np.arange(weather.hours) // 24 + 1
    total = np.where(daylight, np.maximum(weather.global_w_per_m2, 0), 0)
    diffuse = weather.diffuse_w_per_m2
    if diffuse is None:
        diffuse = irradiance.erbs(total, zenith, day_of_year)["dhi"]
    outer = irradiance.get_extra_radiation(day_of_year)
    height = np.cos(np.radians(np.minimum(zenith, _LOWEST_SUN_ZENITH_DEG)))
    direct = np.clip((total - np.maximum(diffuse, 0)) / height, 0, 0.8 * outer) * (zenith < _LOWEST_SUN_ZENITH_DEG)
    diffuse = np.maximum(total - direct * height, 0)

    plane = irradiance.get_total_irradiance(
        tilt_deg, azimuth_deg, zenith, azimuth, direct, total, diffuse, outer, albedo=_ALBEDO, model="haydavies"
    )["poa_global"]
    cell_c = temperature.faiman(plane, weather.temperature_c)
    return np.clip(pvsystem.pvwatts_dc(plane, cell_c, 1.0, _POWER_PER_KELVIN) * (1 - _SYSTEM_LOSS), 0, 1) + 0.0
