"""Values that cannot be meant are refused or noted, and those that can are read rightly."""

from fractions import Fraction

import pytest

import heatsweep
from heatsweep.storage.units import quantity
from heatsweep.tasks.energy.assets import annuity

PUMP = "consumers.technologies.heat_pump"


@pytest.mark.parametrize("interest", [5e-324, 1e-17, 1e-15, 1e-9, 9.99e-4, 1e-3, 0.05, 1.0])
@pytest.mark.parametrize("years", [1, 20, 100])
def test_the_annuity_agrees_with_exact_arithmetic(interest, years):
    exact = Fraction(interest) / (1 - (1 + Fraction(interest)) ** -years)
    assert annuity(interest, years) == pytest.approx(float(exact), rel=1e-12)


def test_kelvin_count_from_absolute_zero_only_in_a_temperature():
    assert quantity("283.15 K", "degC") == 10
    assert quantity("273.15 K", "°C") == 0
    assert quantity("5 K", "K") == 5


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("cold", 283.15, "looks like kelvin"),
        ("hot", 308.15, "looks like kelvin"),
        ("hot", "35 K", "must lie between"),
        ("lifetime", 175_200, "cannot be a lifetime"),
        ("lifetime", "20 h", "cannot be a lifetime"),
        ("invest", "1e20 EUR/kW", "cannot be meant"),
        ("invest_fixed", "1e20 EUR", "cannot be meant"),
        ("max", "1e308 GW", "too large"),
        ("max", float("inf"), "not a finite number"),
        ("hot", float("nan"), "not a finite number"),
    ],
)
def test_what_cannot_be_meant_is_refused(tiny_study, key, value, cause):
    with pytest.raises(heatsweep.InputError, match=rf"heat_pump\.{key}.*{cause}"):
        heatsweep.check(tiny_study, set={f"{PUMP}.{key}": value})


@pytest.mark.parametrize(
    ("key", "value"), [("hot", 250), ("hot", "300 °C"), ("lifetime", 500), ("invest", "5e5 EUR/kW"), ("max", "1e30 kW")]
)
def test_what_is_doubtful_is_noted(tiny_study, key, value):
    notes = heatsweep.check(tiny_study, set={f"{PUMP}.{key}": value})["notes"]
    assert any(note.startswith(f"heat_pump.{key} is more than") for note in notes)


@pytest.mark.parametrize("most", [None, "1e15 kW"])
def test_a_fixed_cost_needs_no_tight_max(tiny_study, most):
    assert heatsweep.check(tiny_study, set={f"{PUMP}.max": most})["notes"] == heatsweep.check(tiny_study)["notes"]


@pytest.mark.parametrize(
    ("column", "cells", "cause"),
    [
        ("heat_pump.hot", (35, 308.15), "looks like kelvin"),
        ("heat_pump.cold", ("ambient", 283.15), "looks like kelvin"),
        ("heat_pump.hot (K)", (308.15, 35), "must lie between"),
        ("battery.c_rate", (0.5, -1), "greater than 0"),
    ],
)
def test_a_refused_override_names_its_line(tiny_study, column, cells, cause):
    (tiny_study.parent / "buildings.csv").write_text(f"id,{column}\nhouse,{cells[0]}\nblock,{cells[1]}\n")
    with pytest.raises(heatsweep.InputError, match=rf"buildings\.csv:3.*{cause}") as refusal:
        heatsweep.check(tiny_study)
    assert "buildings.csv:2" not in str(refusal.value)
