"""Writes a random study as a user would: a study file and tables, in units that suit its size."""

import numpy as np
import pandas as pd
import yaml

from answers.studies import CO2_T_PER_KWH, SUBSIDY, TAX_EUR_PER_T
from heatsweep.tasks.energy.reference_years import ESSEN, write_reference_year


def _power(kw, suffix=""):
    if kw and kw < 0.1:
        return f"{kw * 1e3:.10g} W{suffix}"
    return f"{kw / 1e3:.10g} MW{suffix}" if 1e3 <= kw < 1e9 else f"{kw:.10g} kW{suffix}"


def _technology(name, keys, columns):
    """Its series go into `columns`."""
    suffix = "h" * (keys["type"] == "storage")
    units = {"invest": f"EUR/kW{suffix}", "opex_fixed": f"EUR/kW{suffix}"}
    units |= {"invest_fixed": "EUR", "opex_variable": "EUR/kWh"}
    written = {}
    for key, value in keys.items():
        if isinstance(value, np.ndarray):
            columns[f"{name}_{key}"] = value
            written[key] = f"{name}_{key}"
        elif key in ("max", "existing"):
            written[key] = _power(value, suffix)
        elif key == "max_power":
            written[key] = _power(value)
        elif key == "hot" and value > 50:
            written[key] = f"{value + 273.15:.2f} K"
        else:
            written[key] = f"{value:.10g} {units[key]}" if key in units else value
    return written


def _technologies(party, technologies, columns):
    return {name: _technology(f"{party}_{name}", keys, columns) for name, keys in technologies.items()}


def _prices(name, prices, columns):
    written = {}
    for commodity, price in prices.items():
        if np.ndim(price):
            columns[f"{name}_{commodity}"] = price
            written[commodity] = {"column": f"{name}_{commodity}", "unit": "EUR/kWh"}
        else:
            written[commodity] = f"{1000 * price:.10g} EUR/MWh"
    return written


def _market(party, columns):
    return {"buy": _prices("buy", party.buy, columns), "sell": _prices("sell", party.sell, columns)}


def _buildings(study):
    rows = []
    for name, building in study.buildings.items():
        row = {"id": name}
        for technology, keys in building.technologies.items():
            shared = study.technologies[technology]
            row |= {f"{technology}.{key}": value for key, value in keys.items() if value is not shared.get(key)}
        if study.yearly_kwh:
            row |= {"type": "single_family"} | {f"{demand}_kwh": kwh for demand, kwh in study.yearly_kwh[name].items()}
        rows.append(row)
    return pd.DataFrame(rows)


def _write(folder, keys):
    (folder / "study.yaml").write_text(yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, width=120))
    return folder / "study.yaml"


def write_pricing(study, folder):
    columns = {"days": study.hours}
    for name, building in study.buildings.items():
        columns |= {f"{name}.{demand}": load_kw for demand, load_kw in building.loads_kw.items()}
    building = next(iter(study.buildings.values()))
    levels = {commodity: [f"{100 * level:g} ct/kWh" for level in swept] for commodity, swept in study.levels.items()}
    keys = {
        "kind": "pricing",
        "profiles": "profiles.csv",
        "time": {"weights": "days"},
        "commodities": {name: {"co2": f"{1e6 * tonnes:g} g/kWh"} for name, tonnes in CO2_T_PER_KWH.items()},
        "tariff": {"buy": levels | _prices("tariff", study.buy, columns), "sell": _prices("feed", study.sell, columns)},
        "regulations": {"co2_tax": f"{TAX_EUR_PER_T:g} EUR/t", "subsidy": SUBSIDY, "only": [study.regulation]},
        "consumers": {
            "interest": building.interest,
            "buildings": "buildings.csv",
            "demands": {name: served if len(served) > 1 else served[0] for name, served in building.demands.items()},
            "technologies": _technologies("home", study.technologies, columns),
        },
        "provider": {
            "interest": study.provider.interest,
            "market": _market(study.provider, columns),
            "technologies": _technologies("plant", study.provider.technologies, columns),
        },
    }
    if study.central_gap:
        keys["central"] = {"gap": study.central_gap}
    if study.yearly_kwh:
        write_reference_year(folder / "weather.dat", ESSEN)
        keys["profiles"] = {"weather": "weather.dat"}
        keys["time"] = {"typical_days": study.typical_days}
        if "pv" in study.technologies:
            keys["profiles"]["pv"] = {"home_pv_availability": {"tilt": 35}}
    else:
        pd.DataFrame(columns).to_csv(folder / "profiles.csv", index=False)
    _buildings(study).to_csv(folder / "buildings.csv", index=False)
    return _write(folder, keys)


def write_supply(study, folder):
    district = study.district
    columns = {f"{name}_load": load_kw for name, load_kw in district.loads_kw.items()}
    keys = {
        "kind": "supply",
        "profiles": "profiles.csv",
        "interest": district.interest,
        "commodities": {"electricity": {}, "heat": {}, "gas": {"co2": f"{1e6 * CO2_T_PER_KWH['gas']:g} g/kWh"}},
        "demands": {name: {"column": f"{name}_load", "unit": "kW"} for name in district.loads_kw},
        "market": _market(district, columns),
        "co2_price": f"{study.co2_eur_per_t:g} EUR/t",
        "technologies": _technologies("plant", district.technologies, columns),
        "gap": study.gap,
        "time_limit": "10 s",
    }
    pd.DataFrame({name: np.tile(day, 365) for name, day in columns.items()}).to_csv(
        folder / "profiles.csv", index=False
    )
    return _write(folder, keys)
