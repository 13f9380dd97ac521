"""The year check's tasks, and what each one's key depends on."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.kinds.pricing.reading import District
from heatsweep.tasks.kinds.pricing.regulation import Policy, Regulation
from heatsweep.tasks.kinds.pricing.year_building import check_building
from heatsweep.tasks.kinds.pricing.year_prices import best_prices
from heatsweep.tasks.kinds.pricing.year_provider import check_provider
from heatsweep.tasks.plan import Task, family_key


class YearStages:
    """The best prices of each regulation, then each building under all of them, then the provider under each."""

    def __init__(
        self,
        year: District,
        consumers: Mapping[float, Mapping[str, Task]],
        providers: Mapping[Policy, list[Task]],
        model_version: int,
    ) -> None:
        """`consumers` are by subsidy and building, and `providers` by the consumers' policy."""
        self.year = year
        self.model_version = model_version
        self.prices = {_unnumbered(item): self._prices(item, providers[item.consumers]) for item in year.regulations}
        self.buildings = {name: self._building(name, consumers) for name in year.buildings}
        self.providers = {item.number: self._provider(item) for item in year.regulations}

    def tasks(self) -> list[Task]:
        return [*self.prices.values(), *self.buildings.values(), *self.providers.values()]

    def tables(self) -> dict[str, pa.Table]:
        """Which task holds which building and regulation."""
        buildings = [
            {"building": name, "position": position, "task": task.key}
            for position, (name, task) in enumerate(self.buildings.items())
        ]
        providers = [{"regulation": number, "task": task.key} for number, task in self.providers.items()]
        return {"year_buildings": pa.Table.from_pylist(buildings), "year_provider": pa.Table.from_pylist(providers)}

    def _prices(self, regulation: Regulation, providers: list[Task]) -> Task:
        keys = tuple(task.key for task in providers)
        inputs = _unnumbered(regulation), keys
        key = fingerprint("year_prices", self.model_version, inputs)
        label = f"best prices, regulation {regulation.number}"
        return Task("year_prices", label, key, partial(best_prices, *inputs), keys, effort=0.1)

    def _building(self, name: str, consumers: Mapping[float, Mapping[str, Task]]) -> Task:
        """Its relatives differ in what the best prices are, and lend it the years that they have solved."""
        site = self.year.buildings[name]
        contract = self.year.contract
        tolerance = self.year.study.tolerance
        checks = [(item, task.key, consumers[item.consumers.subsidy][name].key) for item, task in self.prices.items()]
        unswept = replace(contract, tariff=contract.tariff.without_levels())
        key = family_key(("year_buildings", self.model_version, site, unswept, tolerance), checks)
        needs = tuple(dict.fromkeys(need for _, *keys in checks for need in keys))
        work = partial(check_building, site, contract, checks, tolerance)
        effort = 3.0 * len({item.consumers for item in self.prices})
        return Task("year_buildings", f"the year of building {name}", key, work, needs, effort, seeded=True)

    def _provider(self, regulation: Regulation) -> Task:
        year = self.year
        prices_key = self.prices[_unnumbered(regulation)].key
        keys = tuple(sorted(task.key for task in self.buildings.values()))
        inputs = year.utility, year.contract.tariff, _unnumbered(regulation), prices_key, keys, year.study.tolerance
        key = fingerprint("year_provider", self.model_version, inputs)
        label = f"the provider's year, regulation {regulation.number}"
        effort = 10 + 0.02 * len(keys)
        return Task("year_provider", label, key, partial(check_provider, *inputs), (prices_key, *keys), effort)


def _unnumbered(regulation: Regulation) -> Regulation:
    """A number is a name, and so no part of a key."""
    return replace(regulation, number=0)
