"""The sizes of Hassel's 51 buildings, inferred from their published yearly costs.

Source: Table 6 of Hoffmann, Borggrefe, Stolten and Praktiknjo, "Efficient contract and regulation design for district
energy systems using multi-agent modeling". The paper gives no demands, so they are worked back from the bills:

- Roofs: yearly PV cost ÷ yearly cost of a kW. Houses have two equal sides; no block builds on the north-west side.
- Cooling: the bill ÷ an assumed 10 ct/kWh.
- Electricity: bought − sold + PV output, battery losses left out. The 27 equal terraced houses differ only in their PV,
  so a straight-line fit of their net purchases to their PV capacities gives the yield of each roof side.
- Without a heat pump, space heat is the low-temperature bill ÷ 10 ct/kWh, and hot water the high-temperature bill ÷
  16.5 ct/kWh, the price at which small houses switch between the two.
- The four large blocks have heat pumps, which hide their heat demands. They take two ratios from the medium blocks,
  space heat to cooling and hot water to electricity, and their heat pumps' electricity is taken off.
"""

import csv
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

_ELECTRICITY_EUR_PER_KWH = 0.30
_FEED_IN_EUR_PER_KWH = 0.0638
_LTH_EUR_PER_KWH = 0.10
_HTH_EUR_PER_KWH = 0.165
_COOLING_EUR_PER_KWH = 0.10

_ANNUITY = 0.02 / (1 - 1.02**-20)
_PV_EUR_PER_KW = 769 * (_ANNUITY + 0.01)

_BOOSTER_COP = 0.4 * 328.15 / (55 - 35)
_GROUND_COP = 0.55 * 308.15 / (35 - 10)
_AIR_COP = 0.4 * 308.15 / (35 - 5)  # at 5 °C, a usual temperature of the heating season

_TERRACED_LTH_EUR = 328
_PROVIDER_LOCATION = 36  # houses have lower numbers, blocks higher ones

Bill = dict[str, float]


@dataclass(frozen=True)
class HasselBuilding:
    id: str
    type: str
    yearly_kwh: dict[str, float]
    roof_south_east_kw: float
    roof_north_west_kw: float
    ground_source_kw: float
    """The most that a ground heat pump may have: the size at which three blocks of different demand all stop."""


def hassel_buildings() -> list[HasselBuilding]:
    bills = _read_bills()
    yields = _pv_yields_kwh_per_kw([bill for bill in bills.values() if bill["lth_eur"] == _TERRACED_LTH_EUR])
    ground_eur = max(bill["ground_heat_pump_eur"] for bill in bills.values())
    ground_kw = (ground_eur / (_ANNUITY + 0.015) - 2201.11) / 1801.27

    demands = {name: _billed_kwh(bill, yields) for name, bill in bills.items()}
    houses = {name for name in bills if int(name.removeprefix("loc_")) < _PROVIDER_LOCATION}
    large = [name for name, bill in bills.items() if bill["booster_heat_pump_eur"]]
    medium = [demands[name] for name in bills if name not in houses and name not in large]
    for name in large:
        demands[name] = _behind_heat_pumps(demands[name], bills[name], medium)

    buildings = []
    for name, bill in bills.items():
        roof_kw = round(bill["pv_south_east_eur"] / _PV_EUR_PER_KW, 1)
        buildings.append(
            HasselBuilding(
                id=name,
                type="single_family" if name in houses else "multi_family",
                yearly_kwh={demand: round(float(kwh), -1) for demand, kwh in demands[name].items()},
                roof_south_east_kw=roof_kw,
                roof_north_west_kw=roof_kw if name in houses else 0.0,
                ground_source_kw=round(ground_kw, 1),
            )
        )
    return buildings


def _read_bills() -> dict[str, Bill]:
    lines = files(__package__).joinpath("hassel_bills.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {row["id"]: {key: float(text) for key, text in row.items() if key != "id"} for row in rows}


def _pv_kw(bill: Bill) -> np.ndarray:
    return np.array([bill["pv_south_east_eur"], bill["pv_north_west_eur"]]) / _PV_EUR_PER_KW


def _net_purchase_kwh(bill: Bill) -> float:
    bought_kwh = bill["electricity_bought_eur"] / _ELECTRICITY_EUR_PER_KWH
    return bought_kwh - bill["electricity_sold_eur"] / _FEED_IN_EUR_PER_KWH


def _pv_yields_kwh_per_kw(alike: list[Bill]) -> np.ndarray:
    """Fit net purchase = demand − yields · PV capacities to houses that share one demand."""
    terms = np.array([[1, *-_pv_kw(bill)] for bill in alike])
    return np.linalg.lstsq(terms, [_net_purchase_kwh(bill) for bill in alike])[0][1:]


def _billed_kwh(bill: Bill, yields_kwh_per_kw: np.ndarray) -> dict[str, float]:
    """The demands, if the building has no heat pump."""
    return {
        "space_heat": bill["lth_eur"] / _LTH_EUR_PER_KWH,
        "hot_water": bill["hth_eur"] / _HTH_EUR_PER_KWH,
        "electricity": _net_purchase_kwh(bill) + float(_pv_kw(bill) @ yields_kwh_per_kw),
        "cooling": bill["cooling_eur"] / _COOLING_EUR_PER_KWH,
    }


def _behind_heat_pumps(billed: dict[str, float], bill: Bill, medium: list[dict[str, float]]) -> dict[str, float]:
    """Solve for the households' electricity E, with hot water W = ratio × E and space heat S:

    electricity used = E + W ÷ booster COP + (S + W × (1 − 1 ÷ booster COP) − low-temperature heat bought) ÷ COP
    """
    usual = {demand: sum(block[demand] for block in medium) for demand in billed}
    space_heat = billed["cooling"] * usual["space_heat"] / usual["cooling"]
    ratio = usual["hot_water"] / usual["electricity"]
    cop = _AIR_COP if bill["air_heat_pump_eur"] else _GROUND_COP
    for_space_heat = (space_heat - bill["lth_eur"] / _LTH_EUR_PER_KWH) / cop
    per_hot_water = 1 / _BOOSTER_COP + (1 - 1 / _BOOSTER_COP) / cop
    electricity = (billed["electricity"] - for_space_heat) / (1 + ratio * per_hot_water)
    return billed | {"space_heat": space_heat, "hot_water": ratio * electricity, "electricity": electricity}
