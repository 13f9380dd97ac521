"""Fits the demand estimate to half of TABULA's German building types, and sets it beside the others.

    python benchmarks/demand_estimate.py EPISCOPE.csv

The file is the table of reference buildings of the IEE projects TABULA and EPISCOPE, as the package tsib ships it.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from heatsweep.tasks.energy.reference_years import reference_weather
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.estimate import TABULA, Calibration, Envelope, estimate_kwh
from heatsweep.tasks.geo.settings import Estimate

POTSDAM = 4  # the climate of TABULA's German figures
UNFITTED = Calibration((1, 1, 1, 1, 1, 1), 1, 1, 1)


def german_types(file: Path) -> pd.DataFrame:
    """The national and East German example buildings, as built. `fitted` marks the plain ones of even age classes."""
    wanted = r"Code_(BuildingVariant|AttachedNeighbours)|Year2_Building|A_C_Ref|n_Storey_effective|q_h_nd|A_Calc_\w+_\d"
    header = pd.read_csv(file, nrows=0).columns
    table = pd.read_csv(file, usecols=header[header.str.fullmatch(wanted)])
    code = r"^DE\.(?P<region>N|East)\.(?P<size>[A-Z]+)\.(?P<age>\d+)\.(?P<variant>\w+)\.ReEx"
    types = table.join(table["Code_BuildingVariant"].str.extract(code)).dropna(subset="size")
    is_plain = (types["region"] == "N") & (types["variant"] == "Gen")
    return types.assign(fitted=is_plain & (types["age"].astype(int) % 2 == 0))


def ratios(types: pd.DataFrame, weather: Weather, calibration: Calibration, measured: bool) -> np.ndarray:
    """Estimated space heat ÷ TABULA's. A type is a square box with its heated area, heated storeys and neighbours."""

    def area_m2(*elements: str) -> np.ndarray:
        return types.filter(regex=f"A_Calc_({'|'.join(elements)})").sum(axis=1).to_numpy()

    floor_m2 = types["A_C_Ref"].to_numpy() / 0.8
    footprint_m2 = area_m2("Floor") if measured else floor_m2 / types["n_Storey_effective"].to_numpy()
    free_sides = types["Code_AttachedNeighbours"].map({"B_Alone": 4, "B_N1": 3, "B_N2": 2}).to_numpy()
    space_kwh, _ = estimate_kwh(
        weather,
        Estimate(),
        ["single_family" if size in ("SFH", "TH") else "multi_family" for size in types["size"]],
        footprint_m2,
        free_sides * np.sqrt(footprint_m2),
        floor_m2 / footprint_m2,
        types["Year2_Building"].to_numpy(dtype=float),
        envelope=Envelope(area_m2("Wall", "Window", "Door"), area_m2("Roof")) if measured else None,
        perimeter_m=4 * np.sqrt(footprint_m2),
        calibration=calibration,
    )
    return space_kwh / (types["q_h_nd"] * types["A_C_Ref"]).to_numpy()


def fit(types: pd.DataFrame, weather: Weather) -> Calibration:
    """Least squares on the logarithms of the ratios, for boxes and for measured envelopes together."""

    def calibration(factors: np.ndarray) -> Calibration:
        return Calibration(tuple(factors[:6].tolist()), *factors[6:].tolist())

    def misses(factors: np.ndarray) -> np.ndarray:
        return np.log([ratios(types, weather, calibration(factors), measured) for measured in (False, True)]).ravel()

    return calibration(least_squares(misses, np.ones(9), bounds=(0.3, 3)).x.round(2))


def main(file: Path) -> None:
    types = german_types(file)
    weather = reference_weather(POTSDAM)
    print("fitted now:", fit(types[types["fitted"]], weather))
    print("in use:    ", TABULA)
    held_out = types[~types["fitted"]]
    groups = {
        "Fitted": types[types["fitted"]],
        "Held out": held_out,
        "Held out, detached": held_out[held_out["Code_AttachedNeighbours"] == "B_Alone"],
        **{f"Held out, {size}": group for size, group in held_out.groupby("size")},
        "Held out, until 1948": held_out[held_out["Year2_Building"] <= 1948],
        "Held out, 1949 to 1994": held_out[held_out["Year2_Building"].between(1949, 1994)],
        "Held out, from 1995": held_out[held_out["Year2_Building"] > 1994],
    }
    print("| Types | Number | Box, unfitted | Box | Measured envelope |")
    for name, group in groups.items():
        columns = [ratios(group, weather, *way) for way in ((UNFITTED, False), (TABULA, False), (TABULA, True))]
        cells = [f"{np.median(found):.2f} ({found.min():.2f} to {found.max():.2f})" for found in columns]
        print(f"| {name} | {len(group)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
