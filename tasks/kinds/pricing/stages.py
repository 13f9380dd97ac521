"""A district's tasks, and what each one's key depends on."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import itemgetter

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.pricing import sums
from heatsweep.tasks.kinds.pricing.central import plan_centrally
from heatsweep.tasks.kinds.pricing.consumers import respond
from heatsweep.tasks.kinds.pricing.joint import Game
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.provider import provide
from heatsweep.tasks.kinds.pricing.reading import District
from heatsweep.tasks.kinds.pricing.refine import refine
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.kinds.pricing.ties import weigh_ties
from heatsweep.tasks.kinds.pricing.views import views
from heatsweep.tasks.kinds.pricing.year_stages import YearStages
from heatsweep.tasks.plan import Plan, Result, Task, family_key

MODEL_VERSION = 2
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""

_PROVIDER_TASK_SECONDS = 6.0
_PROVIDER_POINT_SECONDS = 0.004
_SUMMED_VALUES = 8_000_000
"""The most hourly values that one task of the sums stage holds."""
_SUMMED_VALUE_SECONDS = 2e-8


def _spans(whole: tuple[int, int], count: int) -> list[tuple[int, int]]:
    """Equal stretches of cells: `count` of them, but at least one, and none empty."""
    count = int(np.clip(count, 1, whole[1] - whole[0]))
    return list(pairwise(np.linspace(*whole, count + 1).astype(int).tolist()))


class PricingStages:
    def __init__(self, district: District) -> None:
        self.district = district
        self.tariff = district.contract.tariff
        self.tolerance = district.study.tolerance
        self.layout = ResponseLayout.of(next(iter(district.buildings.values())), district.contract)
        self.policies = sorted({regulation.consumers for regulation in district.regulations})
        self.consumers = {
            subsidy: {name: self._consumer(name, subsidy) for name in district.buildings}
            for subsidy in sorted({policy.subsidy for policy in self.policies})
        }
        self._hourly_values = len(self.tariff.rates) * district.utility.site.steps
        self.sums: list[Task] = []
        self.providers = {policy: self._providers(policy) for policy in self.policies}

    def consumer_keys(self, policy: Policy) -> tuple[str, ...]:
        """Sorted, so that neither the names nor the order of the buildings is part of a later key."""
        return tuple(sorted(task.key for task in self.consumers[policy.subsidy].values()))

    def _consumer(self, name: str, subsidy: float) -> Task:
        site = self.district.buildings[name]
        contract = self.district.contract
        policies = [policy for policy in self.policies if policy.subsidy == subsidy]
        problem = "consumers", MODEL_VERSION, site, replace(contract, tariff=self.tariff.without_levels()), subsidy
        key = family_key(problem, ([rate.levels for rate in self.tariff.rates], policies, self.tolerance))
        peak_kw = sum(demand.load_kw.max() for demand in site.demands.values())
        effort = site.steps / 240 * (1 + np.sqrt(self.tariff.cells * len(policies)) / 15) * (1 + peak_kw) ** 0.15
        label = f"building {name}" + (f" with {subsidy * 100:g} % subsidy" if subsidy else "")
        work = partial(respond, site, contract, policies, self.tolerance)
        return Task("consumers", label, key, work, effort=float(effort), seeded=True)

    def _providers(self, consumers: Policy) -> list[Task]:
        """In a small district they read the buildings; in a large one, the sum over them."""
        keys = self.consumer_keys(consumers)
        cells = self.tariff.cells
        if len(groups := sums.groups(keys)) == 1:
            return self._serving(consumers, keys, (0, cells), self._reading_seconds(keys), summed=False)
        tasks = []
        for span in _spans((0, cells), math.ceil(cells * self._hourly_values / _SUMMED_VALUES)):
            total = self._sum(consumers, groups, span)
            tasks += self._serving(consumers, (total.key,), span, total.effort / len(groups), summed=True)
        return tasks

    def _sum(self, consumers: Policy, groups: list[tuple[str, ...]], span: tuple[int, int]) -> Task:
        """Adds a task for each group to `sums`, and then the one for their total, which it returns."""
        where = f"at prices {span[0] + 1} to {span[1]}, with consumers under {consumers}"
        for number, group in enumerate(groups, 1):
            inputs = self.layout, consumers, group, span
            key = fingerprint("sums", MODEL_VERSION, inputs)
            work = partial(sums.sum_buildings, *inputs)
            self.sums.append(Task("sums", f"group {number} {where}", key, work, group, self._reading_seconds(group)))
        keys = tuple(task.key for task in self.sums[-len(groups) :])
        key = fingerprint("sums", MODEL_VERSION, keys)
        work = partial(sums.sum_groups, keys, span)
        effort = len(keys) * (0.005 + (span[1] - span[0]) * self._hourly_values * _SUMMED_VALUE_SECONDS)
        self.sums.append(Task("sums", f"all groups {where}", key, work, keys, effort))
        return self.sums[-1]

    def _serving(
        self, consumers: Policy, keys: tuple[str, ...], whole: tuple[int, int], reading: float, *, summed: bool
    ) -> list[Task]:
        """Each task spends `reading` seconds on its keys, so the more that is, the fewer and longer they are."""
        policies = sorted({item.provider for item in self.district.regulations if item.consumers == consumers})
        solving = (
            (whole[1] - whole[0]) * len(policies) * _PROVIDER_POINT_SECONDS * self.district.utility.site.steps / 240
        )
        spans = _spans(whole, int(solving / max(_PROVIDER_TASK_SECONDS, 4 * reading)))
        tasks = []
        for span in spans:
            inputs = self.district.utility, self.tariff, self.layout, consumers, policies, keys, span, self.tolerance
            label = f"provider at prices {span[0] + 1} to {span[1]}, with consumers under {consumers}"
            key = fingerprint("provider", MODEL_VERSION, inputs)
            work = partial(provide, *inputs, summed=summed)
            tasks.append(Task("provider", label, key, work, keys, solving / len(spans) + reading))
        return tasks

    def _reading_seconds(self, keys: tuple[str, ...]) -> float:
        return len(keys) * (0.02 + self.tariff.cells * 1e-6)

    def _after_the_game(self) -> list[Task]:
        """The optional stages, with one task for each regulation."""
        study = self.district.study
        tasks = []
        leaders: dict[Policy, str] = {}
        size = len(self.district.buildings) * self.district.utility.site.steps / 240
        for regulation in self.district.regulations:
            policy = regulation.consumers
            number = regulation.number
            keys = self.consumers[policy.subsidy]
            buildings = sorted(
                ((keys[name].key, site) for name, site in self.district.buildings.items()), key=itemgetter(0)
            )
            providers = tuple(task.key for task in self.providers[policy])
            inputs = self.district.contract, self.layout, self.district.utility, buildings, providers, self.tolerance
            game = Game(replace(regulation, number=0), *inputs)
            stages: list[tuple[str, Callable[..., Result], tuple, float]] = []
            if study.central:
                stages.append(("central", plan_centrally, (study.central.gap, leaders.get(policy)), 20 + size))
            if study.refine and self.tariff.swept:
                stages.append(("refine", refine, (study.refine.step, study.refine.cells), 1 + size / 8))
            if study.ties:
                stages.append(("ties", weigh_ties, (), 1 + size / 3))
            for stage, work, arguments, effort in stages:
                key = fingerprint(stage, MODEL_VERSION, game.regulation, game.needs, arguments)
                needs = game.needs + ((leaders[policy],) if stage == "central" and policy in leaders else ())
                tasks.append(
                    Task(stage, f"{stage}, regulation {number}", key, partial(work, game, *arguments), needs, effort)
                )
                if stage == "central":
                    leaders.setdefault(policy, key)
        return tasks

    def plan(self) -> Plan:
        district = self.district
        study = self.district.study
        further = self._after_the_game()
        buildings = [
            {"building": name, "position": position, "consumer_subsidy": subsidy, "task": task.key}
            for subsidy, tasks in self.consumers.items()
            for position, (name, task) in enumerate(tasks.items())
        ]
        regulations = [
            {"regulation": item.number, "consumers": str(item.consumers), "provider": str(item.provider)}
            | item.levels()
            for item in district.regulations
        ]
        grid = pa.table({"cell": np.arange(self.tariff.cells), **self.layout.price_columns(self.tariff.grid())})
        hours = district.utility.site.hours
        tables = {
            "buildings": pa.Table.from_pylist(buildings),
            "regulations": pa.Table.from_pylist(regulations),
            "listed": district.listed,
            "grid": grid,
            "steps": pa.table({"step": np.arange(len(hours)), "hours": hours}),
        }
        tasks = [task for by_building in self.consumers.values() for task in by_building.values()]
        tasks += self.sums + [task for of_policy in self.providers.values() for task in of_policy]
        counts = {"buildings": len(district.buildings), "regulations": len(regulations), "prices": self.tariff.cells}
        facts = {"layout": self.layout.to_json(), "ceilings": study.ceilings, "steps": len(hours)}
        if district.year:
            year = YearStages(district.year, self.consumers, self.providers, MODEL_VERSION)
            further += year.tasks()
            tables |= year.tables()
        sql = views(self.layout, {task.stage for task in further})
        return Plan(tasks + further, sql, tables, facts, counts | {"points": int(np.prod(list(counts.values())))})
