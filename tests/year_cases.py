"""A small study with a year of profiles, and its year as a plain LP that shares no code with the product."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

HOURS = 8760
YEARS = 20
"""Every lifetime. Without interest, a twentieth of each investment is paid each year."""

STUDY = """\
kind: pricing
profiles: profiles.csv
time: {typical_days: 3}
year_check: true
commodities:
  electricity: {co2: 400 g/kWh}
  heat: {}
tariff:
  buy:
    electricity: [25 ct/kWh, 30 ct/kWh]
    heat: 9 ct/kWh
  sell: {electricity: 4 ct/kWh}
regulations: {co2_tax: 100 EUR/t, subsidy: 25 %, only: [1, 16]}
consumers:
  interest: 0 %
  buildings: buildings.csv
  demands: {electricity: electricity, heating: heat}
  technologies:
    pv: {type: generator, output: electricity, availability: sun, invest: 900 EUR/kW, lifetime: 20}
    battery: {type: storage, commodity: electricity, charge_efficiency: 0.9, invest: 300 EUR/kWh, lifetime: 20}
    station: {type: connection, commodity: heat, invest: 100 EUR/kW, invest_fixed: 500 EUR, lifetime: 20, max: 50 kW}
provider:
  interest: 0 %
  market:
    buy: {electricity: {column: spot, unit: EUR/kWh}}
    sell: {electricity: 1 ct/kWh}
  technologies:
    heat_pump:
      {type: converter, input: electricity, output: heat, efficiency: 3, invest: 600 EUR/kW, invest_fixed: 2000 EUR,
       lifetime: 20, max: 100 kW}
    boiler:
      {type: converter, input: electricity, output: heat, efficiency: 1, invest: 10 EUR/kW, invest_fixed: 90000 EUR,
       lifetime: 20, max: 100 kW}
"""


def write_year_study(folder, *, days_differ=True):
    """Gives the study file and its profiles. The shop's heat peaks on a summer day, which no typical day keeps."""
    day, hour = np.divmod(np.arange(HOURS), 24)
    random = np.random.default_rng(1)
    winter = days_differ * np.cos(2 * np.pi * day / 365)
    clouds = 1 - days_differ * random.uniform(0, 0.8, 365)[day]
    evening = (hour >= 17) & (hour <= 21)
    profiles = pd.DataFrame(
        {
            "sun": clouds * (0.6 - 0.3 * winter) * np.maximum(0, 1 - abs(hour - 12) / 6),
            "spot": 0.15 + 0.08 * evening + days_differ * random.normal(0, 0.02, HOURS),
            "house.electricity": 0.3 + 0.6 * evening,
            "house.heating": (2 + 1.8 * winter) * (1 + 0.01 * hour),
            "shop.electricity": 1.0 + (hour == 9),
            "shop.heating": 1 + 0.5 * winter + 4 * days_differ * ((day == 200) & (hour == 9)),
        }
    ).round(4)
    folder.mkdir(parents=True, exist_ok=True)
    profiles.to_csv(folder / "profiles.csv", index=False)
    (folder / "buildings.csv").write_text("id,pv.max,battery.max\nhouse,5,6\nshop,0,0\n")
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml", profiles


def plain_electricity(load_kw, pv_kw, battery_kwh, buy, sell):
    """The least cost of a year, and the kW bought and sold. Columns: bought, sold, PV, charged, discharged, level."""
    one = sparse.eye_array(HOURS, format="csr")
    following = one[np.roll(np.arange(HOURS), -1)]
    matrix = sparse.block_array(
        [[one, -one, one, -one, one, None], [None, None, None, -0.9 * one, one, following - one]]
    )
    upper = np.full((6, HOURS), np.inf)
    upper[2] = pv_kw
    upper[5] = battery_kwh
    found = linprog(
        np.repeat([buy, -sell, 0, 0, 0, 0], HOURS),
        A_eq=matrix,
        b_eq=np.append(load_kw, np.zeros(HOURS)),
        bounds=np.column_stack([np.zeros(upper.size), upper.ravel()]),
    )
    assert found.status == 0
    return found.fun, found.x[:HOURS], found.x[HOURS : 2 * HOURS]
