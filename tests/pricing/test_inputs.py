"""Faults in a study, and the ways to give its profiles."""

import numpy as np
import pytest

import heatsweep
from heatsweep.tasks.energy.reference_years import ESSEN, write_reference_year
from plain_pricing import Plain
from support import cli, reference_data

COARSE = {"tariff.buy.electricity.step": 20, "tariff.buy.lth.step": 20, "regulations": {}}


def faults_of(study, **changes):
    with pytest.raises(heatsweep.InputError) as refused:
        heatsweep.check(study, set=changes)
    return [str(fault).replace(f"{study.parent}/", "") for fault in refused.value.faults]


def test_all_faults_come_together_with_their_lines(tiny_study):
    text = tiny_study.read_text().replace("600 EUR/kWh", "600 EUR/kW").replace("name: tiny", "tolerence: 1e-6")
    tiny_study.write_text(
        text.replace("availability: sun", "availability: sunn").replace("heating: heat", "heating: haet")
    )
    (tiny_study.parent / "buildings.csv").write_text("id,pv.max\nhouse,6\nblock,lots\n")
    faults = faults_of(tiny_study)
    assert faults[:3] == [
        'study.yaml:2 tolerence: unknown key; did you mean "tolerance"?',
        'study.yaml:24 consumers.technologies.battery.invest: "600 EUR/kW" is a price per power; '
        "this needs a price per energy, such as EUR/kWh",
        'study.yaml:18 consumers.demands.heating: "haet" is not listed under commodities; did you mean "heat"?',
    ]
    assert faults[3].startswith("buildings.csv:3 pv.max:")
    assert faults[4:] == [
        'study.yaml:20 consumers.technologies.pv.availability: profiles.csv has no column "sunn"; did you mean "sun"?'
    ]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("kind", "prizing", 'did you mean "pricing"'),
        ("tariff.sell.electricity", 0.06, "has no unit"),
        ("tariff.buy.heat.step", 3, "do not end on 20"),
        ("tariff.buy.heat.step", 1e-9, "a price may have 10,001 at most"),
        ("tariff.buy.heat.unit", "kW", "is a power"),
        ("consumers.interest", 2, "less than or equal to 1"),
        ("consumers.technologies.pv.type", "generater", 'did you mean "generator"'),
        ("consumers.buildings", "nowhere.csv", "there is no such file"),
        ("consumers.loads.heat", {"file": "x.csv"}, 'did you mean "heating"'),
        ("time", {}, 'either "weights" or "typical_days"'),
        ("time.weights", "ambient", "a weight must be above zero"),
        ("regulations.only", 17, "there is no regulation 17"),
        ("ceilings.gas", "5 ct/kWh", "not a swept price"),
        ("provider.market.buy.electricity", "spot", "the price needs a unit"),
    ],
)
def test_a_fault_names_its_cause(tiny_study, key, value, cause):
    assert cause in "\n".join(faults_of(tiny_study, **{key: value}))


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("id,pv.max\nhouse,6\nhouse,2\n", 'buildings.csv:3 id: "house" is listed twice'),
        ("id,pv.mx\nhouse,6\n", 'buildings.csv:1 pv.mx: pv has no field "mx"; did you mean "max"?'),
        ("id,pv_max\nhouse,6\n", 'name the column "pv.max"'),
        ("id,pv.max\nhouse,-6\n", "buildings.csv:2 pv.max"),
        ("name,pv.max\nhouse,6\n", 'the column "id" is missing'),
        ("id,pv.max\nshed,6\n", 'has no column "shed.heating"'),
    ],
)
def test_faults_in_the_buildings_table(tiny_study, table, fault):
    (tiny_study.parent / "buildings.csv").write_text(table)
    assert fault in "\n".join(faults_of(tiny_study))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_as_windows_editors_save_it(tiny_study, tiny_run, encoding):
    text = ("# Wärme\n" + tiny_study.read_text().replace("EUR/t", "€/t")).replace("\n", "\r\n")
    tiny_study.write_bytes(text.encode(encoding))
    stages = heatsweep.check(tiny_study, tiny_run.stored.store.url)["stages"]
    assert all(stage["stored"] == stage["tasks"] for stage in stages.values())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "a: &a [1,1,1,1,1,1,1,1,1]\n"
            + "".join(f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)),
            "aliases expanded",
        ),
        ("a: " + "[" * 500 + "]" * 500, "nested 40 deep"),
        ("kind: !!python/object/apply:print [1]", "has no meaning"),
        ("kind: pricing\nkind: custom", "given twice"),
        ("kind: pricing\n\tname: x", "a tab indents"),
        ("", "holds keys and values"),
    ],
    ids=range(6),
)
def test_study_files_that_are_refused_outright(tiny_study, text, cause):
    tiny_study.write_text(text)
    printed = cli("check", tiny_study)
    assert (printed.code, printed.out) == (2, "")
    assert cause in printed.err


def generating(study):
    write_reference_year(study.parent / "essen.dat", ESSEN)
    table = "id,type,electricity_kwh,space_heat (MWh),pv.max\n"
    table += "house,Single family,3000,9,6\nblock,multi_family,20000,40,12\n"
    (study.parent / "buildings.csv").write_text(table)
    return {
        "profiles": {"weather": "essen.dat", "pv": {"sun": {"tilt": 35}}},
        "time": {"typical_days": 3},
        "consumers.demands": {"electricity": "electricity", "space_heat": "heat"},
        "provider.market.buy.electricity": "20 ct/kWh",
        "regulations": {},
    }


def test_profiles_are_generated_from_types_yearly_demands_and_weather(tiny_study):
    run = heatsweep.run(tiny_study, set=generating(tiny_study))
    assert set(run.stored.manifest.inputs) == {"essen.dat", "buildings.csv"}
    assert run.psi(electricity=0.2, heat=0, building="house")["bought_heat_kwh"] == pytest.approx(9000)
    assert run.psi(electricity=0.2, heat=0, building="block")["bought_heat_kwh"] == pytest.approx(40000)
    assert run.psi(electricity=0.4, heat=0)["capacity_pv_kw"] > 0


def test_what_generating_needs_is_named(tiny_study):
    changes = generating(tiny_study)
    (tiny_study.parent / "buildings.csv").write_text("id,type,electricity_kwh\nhouse,offise,\nblock,office,5\n")
    faults = faults_of(tiny_study, **changes)
    assert faults[0] == 'buildings.csv:2 type: "offise" is not a building type; did you mean "office"?'
    assert faults[1].startswith("buildings.csv:2 electricity_kwh: this needs a yearly demand")
    assert 'the column "space_heat_kwh"' in faults[2]


@pytest.mark.slow
def test_hassel_small_with_a_real_years_prices_as_the_providers_market(tmp_path):
    spot = {"file": str(reference_data("prices/smard_2024_hour.csv")), "column": "Deutschland/Luxemburg"}
    study = heatsweep.example("hassel-small", tmp_path / "hassel")
    invented = heatsweep.run(study, set=COARSE)
    real = heatsweep.run(study, set=COARSE | {"provider.market.buy.electricity": spot})
    assert real.stages["consumers"]["solves"] == 0
    assert set(real.table("provider").status) == {"optimal"}
    assert (real.table("provider").profit_eur > invented.table("provider").profit_eur).all()
    utility = Plain(study, {"provider.market.buy.electricity": spot}).district.utility
    assert np.average(utility.buy_eur_per_kwh["electricity"], weights=utility.site.hours) == pytest.approx(
        0.0785, abs=2e-4
    )


def test_six_buildings_from_workbooks_with_negative_prices(tiny_study):
    heat, power, sun = (
        str(reference_data(f"loads/fine_{name}.xlsx")) for name in ("Heat_Demand", "E_Demand", "PV_Generation")
    )
    spot = {"file": str(reference_data("prices/smard_2024_hour.csv")), "column": "Deutschland/Luxemburg"}
    (tiny_study.parent / "buildings.csv").write_text("id,pv.max\n" + "".join(f"bd{n},17\n" for n in range(1, 7)))
    changes = {
        "profiles": sun,
        "time": {"typical_days": 6},
        "consumers.loads": {"heating": {"file": heat}, "electricity": {"file": power}},
        "consumers.technologies.pv.availability": "{building}",
        "consumers.technologies.heat_pump.cold": 10,
        "provider.market": {"buy": {"electricity": spot}, "sell": {"electricity": spot}},
        "provider.technologies.heat_pump.max": "10 MW",
        "provider.technologies.battery": {
            "type": "storage",
            "commodity": "electricity",
            "charge_efficiency": 0.9,
            "invest": "500 EUR/kWh",
            "lifetime": 15,
            "max": "100 kWh",
        },
        "tariff.buy.electricity.step": 20,
        "tariff.buy.heat.step": 20,
        "regulations": {},
    }
    run = heatsweep.run(tiny_study, set=changes)
    assert run.warnings() == []
    assert set(run.table("responses").status) == set(run.table("provider").status) == {"optimal"}
    assert run.psi(electricity=0.2, heat=0, building="bd1")["bought_heat_kwh"] == pytest.approx(
        24.3160 * 8760, rel=1e-5
    )
