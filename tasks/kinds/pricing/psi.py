"""Ψ: the consumers' response at any prices, from the stored surfaces."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from heatsweep.storage.errors import HeatsweepError, suggest
from heatsweep.storage.stored_run import StoredRun
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.kinds.pricing.responses import STATUS_NAMES, response_columns
from heatsweep.tasks.solver.audit import STATUSES, UNSOLVED
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.lookup import Lookup
from heatsweep.tasks.surface.problem import scale
from heatsweep.tasks.surface.queries import query_points
from heatsweep.tasks.surface.surface import Answers, Surface
from heatsweep.tasks.surface.tables import from_tables

_WIDE_GAP = "is not proven optimal: the nearest prices that were solved leave a gap above the tolerance"
_CAUSES = {
    "feasible": _WIDE_GAP,
    "infeasible": "cannot be supplied",
    "rejected": "has no plan that passed its audit",
    "unsolved": UNSOLVED,
}


def asked_prices(layout: ResponseLayout, values: Mapping[str, Any]) -> Floats:
    swept = {line.name: (line.levels[0], line.levels[-1]) for line in layout.swept}
    fixed = {line.name: line.fixed for line in layout.lines if line.fixed is not None}
    named = {name if name in swept else name.removeprefix("price_"): value for name, value in values.items()}
    return query_points(named, swept, fixed, "EUR/kWh")


def choose(what: str, wanted: Any, known: Sequence[Any]) -> Any:
    """The regulation or building asked for; by default, the first."""
    if wanted is None:
        return known[0]
    if wanted not in known:
        raise HeatsweepError(f'there is no {what} "{wanted}"; {suggest(str(wanted), map(str, known), most=16)}')
    return wanted


class Psi:
    """For one point of a run. Surfaces are read when they are first needed, and then kept."""

    def __init__(self, run: StoredRun, point: int) -> None:
        self.run = run
        self.point = point
        self.facts = run.facts(point)
        self.layout = ResponseLayout.from_json(self.facts["layout"])
        rows = run.planned("regulations", point)
        self.policies = {row["regulation"]: Policy(row["consumer_tax"], row["consumer_subsidy"]) for row in rows}
        self.keys: dict[float, dict[str, str]] = {}
        for row in run.planned("buildings", point):
            self.keys.setdefault(row["consumer_subsidy"], {})[row["building"]] = row["task"]
        self._surface = lru_cache(None)(self._read_surface)
        self._lookup = lru_cache(None)(self._make_lookup)
        self._cause = lru_cache(None)(self._read_cause)

    def __call__(
        self, values: Mapping[str, Any], *, regulation: int | None = None, building: str | None = None
    ) -> dict[str, Any]:
        prices = asked_prices(self.layout, values)
        regulation = choose("regulation", regulation, list(self.policies))
        policy = self.policies[regulation]
        keys = self.keys[policy.subsidy]
        if building is not None and (building := str(building)) not in keys:
            choose("building", building, list(keys))
        lookup, yearly = self._lookup(policy, building)
        answers = lookup(self.layout.shifted(prices, policy))
        if building is None:
            columns = self._summed(answers, yearly, prices, policy)
        else:
            why = _CAUSES
            if (answers.cost == np.inf).any():
                why = why | dict.fromkeys(STATUSES[2:], self._cause(keys[building]))
            columns = response_columns(self.layout, answers, yearly, prices, policy, why)
        return {
            "building": np.full(len(prices), building, object),
            "regulation": np.full(len(prices), regulation),
        } | columns

    def each_building(self, values: Mapping[str, Any], regulation: int | None) -> dict[str, Any]:
        """A row for each building at one set of prices."""
        policy = self.policies[choose("regulation", regulation, list(self.policies))]
        names = list(self.keys[policy.subsidy])
        prices = asked_prices(self.layout, values)[:1]
        lookup, yearly = self._lookup(policy, None)
        answers = lookup(self.layout.shifted(prices, policy))
        columns = response_columns(self.layout, answers, yearly, prices.repeat(len(names), 0), policy, _CAUSES)
        return {"building": np.array(names, object)} | columns

    def _summed(self, answers: Answers, yearly: Floats, prices: Floats, policy: Policy) -> dict[str, Any]:
        keys = self.keys[policy.subsidy]
        shape = len(prices), len(keys)
        costs = answers.cost.reshape(shape)
        statuses = answers.status.reshape(shape)
        cost = np.where(np.isfinite(costs), costs, np.nan).sum(axis=1)
        gap = (answers.gap.reshape(shape) * scale(costs)).sum(axis=1) / scale(cost)
        read = (answers.chosen @ yearly).reshape(*shape, yearly.shape[1]).sum(axis=1)
        read[np.isnan(cost)] = np.nan
        causes = np.full(len(prices), None, object)
        causes[gap > answers.tolerance] = f"the district {_WIDE_GAP}"
        for row in np.flatnonzero(np.isnan(cost)):
            name = list(keys)[(worst := statuses[row].argmax())]
            why = self._cause(keys[name]) if costs[row, worst] > 0 else self.layout.why_unbounded(prices[row])
            causes[row] = f"building {name} {why}"
        return {
            **self.layout.price_columns(prices),
            "cost_eur": cost,
            "gap": gap,
            "status": STATUS_NAMES[np.where(np.isnan(cost), statuses.max(axis=1), gap > answers.tolerance)],
            **self.layout.descriptions(read)
            | {f"{name}_by": np.full(len(prices), None) for name in self.layout.choices},
            **self.layout.quantities(read, prices, policy),
            "cause": causes,
        }

    def _read_surface(self, key: str) -> Surface:
        return from_tables(partial(self.run.read, key), ["yearly"])

    def _make_lookup(self, policy: Policy, building: str | None) -> tuple[Lookup, Floats]:
        keys = self.keys[policy.subsidy]
        surfaces = [self._surface(key) for key in (keys.values() if building is None else [keys[building]])]
        return Lookup(surfaces, np.array(policy.held)), np.vstack([s.plans.readings["yearly"] for s in surfaces])

    def _read_cause(self, key: str) -> str:
        return self.run.read(key, "responses", ["cause"])["cause"][0].as_py()
