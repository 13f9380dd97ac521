"""Writes the Styria example: a study file, its plants and pipes, and a year of series."""

from importlib.resources import files
from pathlib import Path
from string import Template

from heatsweep.tasks.energy.reference_years import reference_weather
from heatsweep.tasks.kinds.market.examples import styria_map, styria_series

_ALPINE_FORELAND = 13


def write_styria(folder: Path, *, sensitivity: bool = False) -> None:
    """The sensitivity sweep takes the place of the technical check, which does not move the unit cost."""
    weather = reference_weather(_ALPINE_FORELAND)
    profiles = styria_series.profiles(weather)
    (electricity, fuels) = styria_series.prices(weather)
    tables = styria_map.generate(profiles["demand [MW]"].max())
    tables |= {"profiles": profiles, "electricity": electricity, "fuels": fuels}
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=table.index.name == "time", lineterminator="\n")
    parts = "styria.yaml", "styria_sweep.yaml" if sensitivity else "styria_check.yaml"
    text = "".join(files(__package__).joinpath(part).read_text(encoding="utf-8") for part in parts)
    study = Template(text).substitute(name="styria-sensitivity" if sensitivity else "styria")
    (folder / "study.yaml").write_text(study, encoding="utf-8")
