"""Slips that would still give a result: each is refused, or noted."""

import pytest

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from market.cases import CHECK, write_two_plants
from supply_cases import write_plain_study

PUMP = {"type": "heat_pump", "output": "heat", "existing": "1 MW", "grade": 0.5}


def notes(study, changes=None):
    return "\n".join(plan_study(read_study(study, changes)).manifest.notes)


@pytest.fixture
def supply(tmp_path):
    return write_plain_study(tmp_path)


@pytest.mark.parametrize(
    ("text", "found"),
    [("[1,5 %, 3 %]", "1,5 %"), ("{efficiency: 0,85, life: 20}", "0,85"), ("{invest: 1,100 EUR/kW}", "1,100 EUR/kW")],
)
def test_a_decimal_comma_within_brackets_is_refused(text, found):
    with pytest.raises(InputError, match=f's.yaml:2: "{found}": write the number with a decimal point'):
        Document.parse(f"kind: x\nkey: {text}".encode(), "s.yaml")


@pytest.mark.parametrize(
    ("text", "values", "noted"),
    [("[1,10]", 2, 0), ("[1, 10]", 2, 0), ("[1 %,5 %]", 2, 0), ("[17,5, 20]", 3, 1), ("[0,5 %]", 2, 1)],
)
def test_a_comma_that_may_be_either_separates_and_is_noted(text, values, noted):
    document = Document.parse(f"key: {text}".encode(), "s.yaml")
    assert (len(document.data["key"]), len(document.notes)) == (values, noted)


def test_plant_without_fuel_or_with_swapped_temperatures_is_noted(supply):
    assert "cannot run" not in notes(supply)
    assert "boiler cannot run, as gas has no price" in notes(supply, {"market.buy": {}})
    assert "swapped" not in notes(supply, {"technologies.pump": PUMP | {"cold": 10, "hot": 70}})
    assert 'pump: "hot" is never above' in notes(supply, {"technologies.pump": PUMP | {"cold": 70, "hot": 10}})


def test_a_unit_that_is_missing_or_far_off_is_noted(supply, tmp_path):
    (tmp_path / "more.csv").write_text("bare,gas [EUR/kWh]\n" + "4,75\n" * 8760)
    changes = {"demands.heat": {"file": "more.csv", "column": "bare"}}
    found = notes(supply, changes | {"market.buy.gas": {"file": "more.csv", "column": "gas"}})
    assert '"bare" states no unit and is taken as kW' in found
    assert "averages 75 EUR/kWh; is its unit right?" in found


def test_a_column_that_is_gone_is_not_replaced_by_another_series_of_the_study(tmp_path):
    study = write_two_plants(tmp_path)
    (tmp_path / "fuels.csv").write_text("gas_future [EUR/MWh]\n" + "30\n" * 8760)
    price, reference = ({"file": "fuels.csv", "column": name} for name in ("gas", "gas_future"))
    assert "is taken to mean" in notes(study, {"fuels.gas.price": price})
    with pytest.raises(InputError, match=r'fuels.gas.price: fuels.csv has no column "gas"'):
        notes(study, {"fuels.gas.price": price, "fuels.gas.reference": reference})


def test_a_decimal_comma_that_moves_a_row_into_its_empty_last_cell_is_noted(tmp_path):
    study = write_two_plants(tmp_path, plants="id,type,capacity [MW],lifetime\na,waste,10,\nb,boiler,12,25,\n")
    assert "plants.csv: line 3 has more cells than headers" in notes(study)


def test_shares_of_substations_that_fall_short_are_noted(tmp_path):
    study = write_two_plants(tmp_path, substations="node,share\nb,0.6\n")
    assert "the shares add up to 0.6" in notes(study, {"technical_check": CHECK})


def test_a_wrong_key_names_the_sweep_that_it_comes_from_and_a_percentage_its_sign(supply):
    with pytest.raises(InputError, match=r"\(sweep.*\) fuel: unknown key"):
        notes(supply, {"sweep": {"fuel.price": [1, 2]}})
    with pytest.raises(InputError, match='if it is a percentage, add "%"'):
        notes(supply, {"interest": 4})
