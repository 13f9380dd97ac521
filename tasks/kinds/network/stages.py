"""A network study's tasks, and what each one's key depends on."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.network import break_even
from heatsweep.tasks.kinds.network.comparison import Comparison, size_cheapest
from heatsweep.tasks.kinds.network.costing import Accounts
from heatsweep.tasks.kinds.network.peak_load import measure_route
from heatsweep.tasks.kinds.network.plant_sizing import size_plant
from heatsweep.tasks.kinds.network.reading import NetworkCase
from heatsweep.tasks.kinds.network.routes import Choice, find_route
from heatsweep.tasks.kinds.network.search import Round, propose_round, simulate_proposal
from heatsweep.tasks.kinds.network.views import SEARCH, TECHNOLOGY_VIEWS, VIEWS
from heatsweep.tasks.kinds.network.years import Basis, simulate_design, tap
from heatsweep.tasks.plan import Earlier, Plan, Result, Task

MODEL_VERSION = 2
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""

_SECONDS_PER_BUILDING_AND_STEP = 4e-7
_SECONDS_PER_TECHNOLOGY = 1.0


class NetworkStages:
    def __init__(self, case: NetworkCase) -> None:
        self.case = case
        self.study = case.study
        self.district = case.district
        self.tasks: dict[str, Task] = {}
        routing = self.study.routing
        district = self.district
        self.chosen = _choice(routing.method, routing.beta, routing.improve)
        others = [
            _choice(method, beta, improve)
            for method in routing.compare
            for improve in (False, True)
            for beta in routing.compare_beta
        ]
        self.routes = {choice: self._route(choice) for choice in dict.fromkeys([*others, self.chosen])}
        taps = self._add("demands", "hot water", case.taps, partial(tap, case.taps))
        self.basis = Basis(district, self.routes[self.chosen][0], taps)
        self.accounts = Accounts(case.costs, district.outdoor_c, district.peak_kw, case.pipe_rates)
        self.money = case.costs.model_dump(), case.pipe_rates, case.plants
        steps = len(district.outdoor_c) * district.physics.simulation.steps_per_hour
        self.effort = len(district.peak_kw) * steps * _SECONDS_PER_BUILDING_AND_STEP

    def plan(self) -> Plan:
        study = self.study
        case = self.case
        basis = self.basis
        simulations: list[tuple[str, int]] = []
        for hot_water in study.designs.hot_water:
            needs = (basis.route, basis.taps) if hot_water else (basis.route,)
            grid = [
                self._add(
                    "simulations",
                    str(design),
                    (self.district.key, design),
                    partial(simulate_design, basis, design),
                    needs,
                    self.effort,
                )
                for design in study.designs.designs()
                if design.hot_water == hot_water
            ]
            simulations += [(key, 0) for key in grid]
            simulations += self._search(hot_water, tuple(grid), needs) if study.search.rounds else []
        keys = [key for key, _ in simulations]
        sizings = self._sizings(keys, is_steering=False)
        compare = Comparison(self.accounts, case.rates, case.plants, study.break_even, basis.taps, simulations, sizings)
        depends = self.money, case.rates, study.break_even.model_dump(), break_even.VERSION
        costs = self._add("costs", "costs", depends, compare, (basis.taps, *keys, *sizings), 0.03 * len(keys))
        sizing = partial(size_cheapest, basis, costs)
        self._add("costs", "the cheapest design's pipes", self.district.key, sizing, (basis.route, costs), 0.3)

        routes = [
            {
                "method": choice.method,
                "beta": choice.beta,
                "local_search": choice.improve,
                "chosen": choice == self.chosen,
            }
            | {"route": number, "routed": routed, "measured": measured}
            for number, (choice, (routed, measured)) in enumerate(self.routes.items())
        ]
        types = {"method": pa.string(), "beta": pa.float64(), "local_search": pa.bool_(), "chosen": pa.bool_()}
        types |= {"route": pa.int64(), "routed": pa.string(), "measured": pa.string()}
        catalogue = self.district.catalogue
        sizes = {"size": np.arange(len(catalogue.names)), "name": catalogue.names}
        sizes |= {"street_eur_per_m": case.pipe_rates.street_eur_per_m}
        sizes |= {"house_eur_per_m": case.pipe_rates.house_eur_per_m}
        tables = case.tables | {
            "routes": pa.Table.from_pylist(routes, pa.schema(types)),
            "simulations": pa.table({"design": np.arange(len(keys)), "task": keys}),
            "sizes": pa.table(sizes | {"diameter_mm": (catalogue.diameter_m * 1000).round(6)}),
        }
        designs = len(study.designs.designs())
        counts = {"buildings": len(self.district.peak_kw), "designs": designs, "search places": len(keys) - designs}
        facts = {"co2": case.rates.co2_eur_per_t, "electricity": 1000 * case.rates.electricity.mean()}
        views = VIEWS | ({"search": SEARCH} if study.search.rounds else {})
        if sizings:
            tables["sizings"] = pa.table({"design": np.arange(len(keys)), "task": sizings})
            views |= TECHNOLOGY_VIEWS
        counts["points"] = designs * len(case.plants)
        return Plan(list(self.tasks.values()), views, tables, facts | case.facts, counts)

    def _sizings(self, simulations: Sequence[str], *, is_steering: bool) -> list[str]:
        """A task for each simulation, if the study has technologies. At its own prices, the search shares them."""
        if (technologies := self.case.technologies) is None:
            return []
        room = technologies.room
        prices = technologies.steering if is_steering else technologies.prices
        depends = room.key, fingerprint(prices)
        effort = _SECONDS_PER_TECHNOLOGY * len(room.equipment)
        return [
            self._add(
                "plants",
                f"technologies for {self.tasks[key].label}",
                depends,
                partial(size_plant, room, prices, key),
                (key,),
                effort,
            )
            for key in simulations
        ]

    def _route(self, choice: Choice) -> tuple[str, str]:
        ways = self.case.ways
        target = self.study.routing.compare_loss
        effort = len(ways.buildings) ** 2 * 2e-5 if choice.method == "kou" else len(ways.buildings) * 1e-3
        routed = self._add(
            "routing", f"route by {choice}", (ways, choice), partial(find_route, ways, choice), (), effort
        )
        work = partial(measure_route, self.district, routed, target)
        return routed, self._add("routing", f"peak load on {choice}", (self.district.key, target), work, (routed,), 0.3)

    def _search(self, hot_water: bool, fresh: tuple[str, ...], needs: tuple[str, ...]) -> list[tuple[str, int]]:
        search = self.study.search
        before = None
        simulations = list[tuple[str, int]]()
        settings = search.model_dump(exclude={"rounds"})
        rates = self.case.steering
        for number in range(1, search.rounds + 2):
            label = f"search {'with' if hot_water else 'without'} hot water, round {number}"
            last = number > search.rounds
            sizings = tuple(self._sizings(fresh, is_steering=True))
            this = Round(number, last, hot_water, before, fresh, sizings)
            work = partial(propose_round, search, self.case.plants, self.accounts, rates, this)
            depends = settings, self.money, rates, number, last
            since = (*fresh, *sizings)
            before = self._add("search", label, depends, work, (*since, before) if before else since)
            fresh = tuple(
                self._add(
                    "simulations",
                    f"{label}, design {place + 1}",
                    place,
                    partial(simulate_proposal, self.basis, before, place, hot_water),
                    (before, *needs),
                    self.effort,
                )
                for place in range(0 if last else search.batch)
            )
            simulations += [(key, number) for key in fresh]
        return simulations

    def _add(
        self,
        stage: str,
        label: str,
        depends: Any,
        work: Callable[[Earlier], Result],
        needs: tuple[str, ...] = (),
        effort: float = 1.0,
    ) -> str:
        key = fingerprint("network", stage, MODEL_VERSION, depends, needs)
        self.tasks.setdefault(key, Task(stage, label, key, work, needs, effort))
        return key


def _choice(method: str, beta: float, improve: bool) -> Choice:
    return Choice(method, beta, improve) if method == "constrained_steiner" else Choice(method)
