"""The German Weather Service's test reference year 2010 for Essen, from the copy in demandlib."""

from importlib.resources import files

import numpy as np

from heatsweep.tasks.energy.weather import Weather


def essen_weather() -> Weather:
    """The reference year on the calendar of 2015, in Central European Time.

    The file's radiation is centred on 12:03 of its own clock, while the sun passes Essen's meridian at 12:32 on
    average. It is therefore moved half an hour later; otherwise east roofs would gain at the cost of west roofs.
    """
    text = files("demandlib").joinpath("vdi/resources_weather/TRY2010_05_Jahr.dat").read_text(encoding="utf-8")
    head, _, body = text.partition("***")
    names = head.strip().splitlines()[-1].split()
    table = dict(zip(names, np.loadtxt(body.strip().splitlines()).T, strict=True))
    direct, diffuse = ((table[name] + np.roll(table[name], 1)) / 2 for name in ("B", "D"))
    return Weather(
        temperature_c=table["t"],
        global_w_per_m2=direct + diffuse,
        diffuse_w_per_m2=diffuse,
        latitude_deg=51.4,
        longitude_deg=6.97,
        year=2015,
        utc_offset_h=1,
    )
