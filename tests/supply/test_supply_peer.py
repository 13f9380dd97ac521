"""Against PyPSA, and on measured data."""

import importlib

import numpy as np
import pytest

from supply_cases import Cases, solved
from support import ROOT, reference_data


@pytest.fixture
def peer(monkeypatch):
    if not importlib.util.find_spec("pypsa"):
        pytest.skip("PyPSA is not installed")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("supply_peer")


def test_every_13th_hour_of_kranj_costs_the_same_in_pypsa(peer, kranj):
    case = kranj.short({"balance": "seasonal", "co2_price": "80 EUR/t"})
    assert solved(case)["kpis"][0]["net_cost_eur"] == pytest.approx(peer.net_cost_eur(case), rel=1e-7)


def test_every_13th_hour_of_the_solph_year_costs_the_same_in_pypsa(peer):
    """The full year is compared by benchmarks/supply.py."""
    cases = Cases(peer.solph_study(reference_data("loads/solph_dh_2019.csv")))
    assert cases().system.site.demands["heat"].load_kw.mean() == pytest.approx(7590.9, abs=0.1)
    case = cases.short()
    assert solved(case)["kpis"][0]["net_cost_eur"] == pytest.approx(peer.net_cost_eur(case), rel=1e-7)


def test_the_measured_load_of_flensburg_in_a_leap_year(plain):
    measured = {"file": str(reference_data("loads/flensburg_2014_2016.csv")), "year": 2016}
    pump = {"type": "heat_pump", "output": "heat", "cold": measured | {"column": "temp"}, "hot": 80, "grade": 0.5}
    changes = {
        "demands.heat": measured | {"column": "load", "unit": "MW"},
        "market.buy.electricity": "60 EUR/MWh",
        "technologies": {
            "boiler": {"type": "converter", "input": "gas", "output": "heat", "efficiency": 0.9, "existing": "500 MW"},
            "pump": pump | {"invest": "1500 EUR/kW", "lifetime": 20},
        },
    }
    case = plain(changes)
    site = case.system.site
    load_kw, pump_eur = site.demands["heat"].load_kw, -0.06 * site.equipment["pump"].flows["electricity"]
    # Without a storage, the cost of a size follows hour by hour, and the best size is the load of some hour.
    saving_eur = np.maximum(0.04 / 0.9 - pump_eur, 0)
    best = min(75 * size - saving_eur @ np.minimum(load_kw, size) for size in load_kw) + 0.04 / 0.9 * load_kw.sum()
    assert len(load_kw) == 8784
    assert solved(case)["kpis"][0]["net_cost_eur"] == pytest.approx(best, rel=1e-8)
