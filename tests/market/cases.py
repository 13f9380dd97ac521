"""Markets small enough to work out by hand, and a way to run their tasks without Ray."""

from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.reading import read_region

TWO_PLANTS = """\
kind: market
name: two
profiles: profiles.csv
demand: {load: demand}
fuels:
  gas: {price: 36 EUR/MWh, reference: 63 EUR/MWh, co2: 200 g/kWh}
electricity: {price: 100 EUR/MWh}
co2: {price: 90 EUR/t}
interest: 0
types:
  waste: {invest: 876 EUR/kW, lifetime: 10, hours_without_network: 2000}
  boiler: {invest: 438 EUR/kW, lifetime: 10, fuel: gas, efficiency: 90 %, hours_without_network: 1000}
plants: plants.csv
system_plant: {capacity: 2 MW, invest: 100 EUR/kW, lifetime: 20, upkeep: 5 %, fuel: gas, efficiency: 90 %}
loop: {damping: 0}
markup: 10 %
network: {invest: 3e6 EUR, lifetime: 30, upkeep: 1 %, connected_load: 30 MW, length: 10 km}
household: {connected_load: 10 kW, consumption: 10 MWh, local_standing_cost: 100 EUR}
local_prices: {lowest: 50 EUR/MWh, highest: 100 EUR/MWh}
"""
CHECK = {"pipes": "pipes.csv", "substations": "substations.csv", "system_node": "a", "outdoor": 2.5}


def write_two_plants(folder, **files):
    """Demand is 10 MW until noon and 15 MW after. `files` replace the tables, by their name without .csv."""
    tables = {
        "profiles": "demand [MW],afternoon\n" + ("10,0\n" * 12 + "15,1\n" * 12) * 365,
        "plants": "id,type,capacity [MW],node\nworks,waste,10,a\npeaker,boiler,10,a\n",
        "pipes": "from,to,length [km],diameter [mm],loss [W/m/K]\na,b,10,300,0.4\n",
        "substations": "node,share\nb,1\n",
    }
    for name, text in (tables | files).items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "study.yaml").write_text(TWO_PLANTS)
    return folder / "study.yaml"


def market_of(study, changes=None):
    return read_region(Inputs(read_study(study, changes))).market


class _Done(dict):
    def read(self, key, table, columns=None):
        return self[key][table]


def stored_tables(study, changes=None):
    done = _Done()
    for task in plan_study(read_study(study, changes)).tasks:
        done[task.key] = task.work(done).tables
    return {name: table.to_pandas() for tables in done.values() for name, table in tables.items()}
