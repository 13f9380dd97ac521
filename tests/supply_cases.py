"""What the tests of the supply kind share."""

from dataclasses import replace

import numpy as np

from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.supply.reading import read_case
from heatsweep.tasks.kinds.supply.stages import solve_points
from thinning import thinned

WINTER_HOURS, SUMMER_HOURS = 4368, 4392
"""April to September is summer."""

PLAIN_STUDY = """\
kind: supply
name: plain
profiles: profiles.csv
interest: 0 %
commodities:
  heat: {}
  gas: {co2: 200 g/kWh, primary_energy: 1}
  pellets: {primary_energy: 0}
  electricity: {primary_energy_credit: 2}
demands: {heat: 1 MW}
market:
  buy: {gas: 40 EUR/MWh, pellets: 70 EUR/MWh}
  sell: {electricity: 0 EUR/MWh}
technologies:
  boiler: {type: converter, input: gas, output: heat, efficiency: 1, existing: 1 MW}
  stove: {type: converter, input: pellets, output: heat, efficiency: 1, existing: 1 MW}
  pv: {type: generator, output: electricity, availability: summer, invest: 878.4 EUR/kW, lifetime: 10}
renovation:
  allowed: false
  space_heat_share: 50 %
  blocks: [{saving: 20 %, cost: 45 EUR/MWh}, {saving: 20 %, invest: 4000 EUR/MWh}]
"""
"""Gas heat costs 40 EUR/MWh. Its primary energy is offset by PV for 10 EUR/MWh, or avoided by pellets for 30."""


def write_plain_study(folder):
    hours = np.arange(8760)
    summer = (hours >= 90 * 24) & (hours < 90 * 24 + SUMMER_HOURS)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "profiles.csv").write_text("summer,load\n" + "".join(f"{int(on)},{900 - 500 * on}\n" for on in summer))
    (folder / "study.yaml").write_text(PLAIN_STUDY)
    return folder / "study.yaml"


class Cases:
    """A study's case at other values, with its files read once."""

    def __init__(self, study):
        self.inputs = Inputs(read_study(study))

    def __call__(self, changes=None):
        return read_case(self.inputs.at(changes or {}))

    def short(self, changes=None):
        """Every 13th hour, as a year of its own."""
        case = self(changes)
        system, prices = thinned(case.system, case.prices)
        return replace(case, system=system, prices=prices)


def solved(*cases):
    """The rows of each table, for cases that differ only in prices."""
    result = solve_points(cases[0].system, [case.prices for case in cases], cases[0].gap, True, None)
    return {name: table.to_pylist() for name, table in result.tables.items()}
