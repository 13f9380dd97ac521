"""Sweeps that move a series."""

import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies.planning import plan_study, read_study

PRICE = "market.buy.electricity"


def tasks(study, changes):
    return plan_study(read_study(study, changes)).manifest.keys


@pytest.mark.parametrize("key", [PRICE, f"{PRICE}.scale"])
@pytest.mark.parametrize(
    ("series", "scales"),
    [
        ("spot", [1, 0.8, 1.2]),
        ({"file": "shared/hours.csv", "column": "spot"}, [1, 0.8, 1.2]),
        ({"column": "spot", "scale": 2}, [2, 1.6, 2.4]),
    ],
)
def test_one_at_a_time_moves_a_series_by_its_scale(supply, key, series, scales):
    moved = {"sweep.one_at_a_time": {"keys": key, "by": ["-20 %", "20 %"]}}
    listed = {"sweep": {f"{PRICE}.scale": scales}}
    assert tasks(supply(f"market: {{buy: {{electricity: {series}}}}}"), moved) == tasks("supply.yaml", listed)


def test_scale_and_shift_can_be_set_on_a_bare_header(supply):
    changes = {f"{PRICE}.scale": 2, f"{PRICE}.shift": "1 ct/kWh"}
    written = {"column": "spot", "scale": 2, "shift": "1 ct/kWh"}
    assert tasks(supply(), changes) == tasks(supply(), {PRICE: written}) != tasks(supply(), {})


def test_what_is_no_series_has_no_scale(supply):
    with pytest.raises(InputError, match="only a series has a scale"):
        heatsweep.check(supply(), set={"market.buy.gas.scale": 2})
    with pytest.raises(InputError, match="must hold a number in the study, or a series"):
        heatsweep.check(supply(), set={"sweep.one_at_a_time.keys": "technologies.boiler.input"})
