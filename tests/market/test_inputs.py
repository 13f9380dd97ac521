"""What a market study refuses, and the forms that it takes as equal."""

import sys

import numpy as np
import pytest

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage.errors import HeatsweepError, InputError
from market.cases import CHECK, market_of, stored_tables, write_two_plants

HEAD = "id,type,capacity [MW]"
PIPES = "from,to,length [m],diameter [mm]\n"
CHECKED = {"technical_check": CHECK}


def faults(study, changes=None):
    with pytest.raises(InputError) as refused:
        plan_study(read_study(study, changes))
    return [str(fault) for fault in refused.value.faults]


@pytest.mark.parametrize(
    ("files", "changes", "message"),
    [
        ({"plants": "id,type,capacity\na,waste,10\n"}, {}, "plants.csv:1 capacity: these numbers have no unit"),
        ({"plants": f"{HEAD}\na,waste,1\na,waste,2\n"}, {}, 'plants.csv:3 id: "a" is listed twice (first on line 2)'),
        ({"plants": f"{HEAD}\na,wast,1\n"}, {}, 'plants.csv:2 type: there is no type "wast"; did you mean "waste"?'),
        ({"plants": f"{HEAD}\na,waste,0\n"}, {}, "plants.csv:2 capacity [MW]: this needs a number above zero"),
        ({"plants": f"{HEAD},eficiency\na,boiler,1,0.8\n"}, {}, 'did you mean "efficiency"?'),
        ({"plants": f"{HEAD},efficiency\na,boiler,1,85\n"}, {}, "plants.csv:2: the efficiencies add up to 8500 %"),
        ({"plants": f"{HEAD},fuel\na,boiler,1,oil\n"}, {}, 'plants.csv:2 fuel: there is no fuel "oil"'),
        ({"plants": f"{HEAD},availability\na,waste,1,demand\n"}, {}, "is a power; this needs a plain number"),
        ({"plants": f"{HEAD},availability\na,waste,1,90\n"}, {}, "plants.csv:2 availability: found"),
        ({"profiles": "demand\n" + "1\n" * 8759 + "-1\n"}, {}, "profiles.csv:8761 demand: -1: this is not a demand"),
        ({}, {"demand.load": "0 MW"}, "demand.load: the load is zero all year"),
        ({}, {"time.step": "7 min"}, "steps of 7 min do not make up a day"),
        ({}, {"fuels.gas.price": 36}, 'fuels.gas.price: "36" has no unit'),
        ({}, {"types.waste.electric_efficiency": 0.1}, 'needs one of the fuels as its "fuel"'),
        ({}, {"electricity": None, "types.waste.fuel": "electricity"}, 'the study needs "market.buy.electricity"'),
        ({}, CHECKED | {"system_plant": None}, 'the technical check needs "system_plant"'),
        ({}, CHECKED | {"technical_check.system_node": "x"}, 'pipes.csv has no node "x"'),
        ({}, CHECKED | {"types.waste.max_temperature": 60}, "60 °C is less than 10 K above the return"),
        ({"plants": f"{HEAD},node,max_temperature\na,waste,1,a,60\n"}, CHECKED, "plants.csv:2 max_temperature: 60 °C"),
        ({"plants": f"{HEAD}\na,waste,1\n"}, CHECKED, 'there is no column "node"'),
        ({"pipes": f"{PIPES}a,b,1,100\nc,d,1,100\n"}, CHECKED, "pipes.csv:3: no pipes lead from the system plant"),
        ({"pipes": f"{PIPES}a,b,1,100\nb,b,1,100\n"}, CHECKED, "pipes.csv:3 to: this pipe ends where it starts"),
        ({"substations": "node,share\nz,1\n"}, CHECKED, 'substations.csv:2 node: there is no node "z"'),
        (
            {"substations": "node,share,profile\nb,1,afternoon\n"},
            CHECKED,
            "on 1 January at 00:00 there is demand, but every",
        ),
    ],
)
def test_one_fault_gives_one_message(tmp_path, files, changes, message):
    (found,) = faults(write_two_plants(tmp_path, **files), changes)
    assert message in found


def test_all_faults_come_together(tmp_path):
    study = write_two_plants(tmp_path, plants=f"{HEAD}\na,waste,-1\nb,coal,1\n")
    changes = {"markup": "10 EUR", "types.boiler.fuel": "gaz", "demand.load": "load", "co2.price": {"file": "no.csv"}}
    assert len(faults(study, changes)) == 6


def test_other_units_and_dialects_give_the_same_task(two_plants, tmp_path):
    (other := tmp_path / "other").mkdir()
    study = write_two_plants(
        other, plants="ID;Type;capacity_kw;Remark\nworks;waste;10000,0;old\npeaker;boiler;10000;\n"
    )
    first, second = plan_study(read_study(two_plants)), plan_study(read_study(study, {"fuels.gas.price": "3.6 ct/kWh"}))
    assert first.tasks[0].key == second.tasks[0].key
    assert 'plants.csv: the column "Remark" is not used' in second.manifest.notes


def test_a_leap_year_in_quarter_hours(tmp_path):
    study = write_two_plants(tmp_path, profiles="demand [MWh]\n" + "12\n" * 8784)
    market = market_of(study, {"time.step": "15 min", "demand.yearly": "87.84 GWh"})
    assert np.bincount(market.quarter).tolist() == [96 * days for days in (91, 91, 92, 92)]
    assert market.demand_mw == pytest.approx(10)


def test_only_the_technical_check_needs_numba(two_plants, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert stored_tables(two_plants)["year"]["settled"].all()
    with pytest.raises(HeatsweepError, match=r"heatsweep\[network\]"):
        plan_study(read_study(two_plants, CHECKED))


def test_a_column_is_a_slip_only_for_one_that_is_missing(tmp_path):
    study = write_two_plants(tmp_path, plants=f"{HEAD},capacity_el\na,waste,1,2\n")
    assert 'plants.csv: the column "capacity_el" is not used' in plan_study(read_study(study)).manifest.notes
