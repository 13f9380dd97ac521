from dataclasses import dataclass

import pytest

from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.energy.reference_years import HAMBURG, write_reference_year
from heatsweep.tasks.geo.generated import Settlement, generate, write_town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.reading import NetworkCase, read_case
from heatsweep.tasks.kinds.network.routes import Choice, find_route
from heatsweep.tasks.kinds.network.years import Basis, simulate_design, tap

STUDY = """\
kind: network
name: hamlet
streets: streets.geojson
buildings: {file: buildings.geojson, id: id, type: type, demand: heat_kwh}
plant: {x: 10.0003, y: 53.5002}
weather: weather.dat
routing: {compare: [shortest_paths, kou]}
designs: {u0: [50, 70, 90], u1: [-1, 0], ys: [200 Pa/m, 800 Pa/m], yr: 200 Pa/m, hot_water: true}
supply_temperature: {min: 50}
search: {rounds: 0}
prices: {electricity: {file: prices.csv}, co2: 100 EUR/t}
simulation: {step: 1 h}
"""


@pytest.fixture(scope="session")
def hamlet(tmp_path_factory):
    """The study file of eight buildings. It is shared: only read it."""
    folder = tmp_path_factory.mktemp("hamlet")
    town = generate([Settlement(crossings=9, buildings=8, storeys=4)], seed=1)
    town.columns["heat_kwh"] = [40_000 * (1 + number) for number in range(8)]
    town.columns["water_kwh"] = [400_000] + [None] * 7
    write_town(folder, town, 10.0, 53.5)
    write_reference_year(folder / "weather.dat", HAMBURG)
    prices = "".join(f"{20 + 4 * (hour % 24)}\n" for hour in range(8760))
    (folder / "prices.csv").write_text("price (EUR/MWh)\n" + prices)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


@dataclass
class Bench:
    """Runs a study's tasks in this process."""

    case: NetworkCase
    results: dict

    def read(self, key, table, columns=None):
        found = self.results[key].tables[table]
        return found.select(columns) if columns else found

    def simulate(self, design):
        self.results[design] = simulate_design(Basis(self.case.district, "route", "taps"), design, self)
        return self.read(design, "years").to_pylist()[0]


@pytest.fixture(scope="session")
def bench(hamlet):
    def prepare(changes=None, study=hamlet):
        case = read_case(Inputs(read_study(study, changes)))
        routing = case.study.routing
        route = find_route(case.ways, Choice(routing.method, routing.beta, routing.improve), None)
        return Bench(case, {"route": route, "taps": tap(case.taps, None)})

    return prepare
