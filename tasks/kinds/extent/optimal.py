"""The task of one point with `grid.method: optimal`: the best network, and its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.kinds.extent.allocation import TownHouses, supply_types
from heatsweep.tasks.kinds.extent.best_network import BestNetwork, NetworkSearch, saving_scale_eur
from heatsweep.tasks.kinds.extent.split_system import GRID_HEAT, NoSystem, SplitSystem
from heatsweep.tasks.kinds.extent.system import UNBOUNDED, TownSystem, plan_rows, yearly_readings
from heatsweep.tasks.kinds.extent.tables import Rows, to_tables
from heatsweep.tasks.pipework.candidates import Candidates
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.pipework.network import HeatNetwork, house_invest_eur
from heatsweep.tasks.pipework.thresholds import paying_from
from heatsweep.tasks.plan import Earlier, Result
from heatsweep.tasks.solver.audit import UNSOLVED, wide_gap
from heatsweep.tasks.solver.optimum import Optimum
from heatsweep.tasks.solver.program import Ints

_SYSTEM_GAP = 1e-6
_DIAMETERS = "; the bound on what diameters cost is not exact, so the network may well be nearer to the best than that"


@dataclass(frozen=True)
class NetworkQuestion:
    system: TownSystem
    town: Candidates
    prices: PipePrices
    gap: float
    rows: Ints
    """For each building of the candidates, its place among all."""
    segment: Ints
    """For each edge of the candidates, its street segment or −1."""
    houses: TownHouses
    house_plants: tuple[str, ...]


def answer_optimally(question: NetworkQuestion, earlier: Earlier) -> Result:
    system = SplitSystem(question.system, question.prices.loss_kw_per_m)
    without, verdict = system.plan(0.0, 0.0, _SYSTEM_GAP)
    search = NetworkSearch(system, question.town, question.prices, without.cost if verdict.has_plan else np.inf)

    def lacking(status: str, why: str | None) -> Result:
        row = {"status": status, "feasible": False, "message": UNBOUNDED if status == "unbounded" else why}
        return Result(to_tables({"solutions": [row]}), system.solves + search.solves)

    if verdict.status in ("unbounded", "rejected"):
        return lacking(verdict.status, verdict.cause)
    try:
        best = search.run(question.gap)
    except NoSystem as found:
        return lacking(found.status, f"the system cannot be supplied: {explain_shortfall(system.model)}")
    if (network := best.network) is None:
        if best.bound_eur < np.inf:
            return lacking("unsolved", UNSOLVED)
        return lacking("infeasible", "whichever buildings are connected, the technologies cannot make all the heat")
    plan = without
    if network.connected.any():
        plan, verdict = system.plan(network.heat_kwh, network.length_m, _SYSTEM_GAP)
    if not verdict.has_plan:
        return lacking("unsolved" if verdict.status == "infeasible" else verdict.status, verdict.cause or UNSOLVED)
    rows = _Outcome(question, system, best, network, plan, search.no_grid_eur).rows()
    return Result(to_tables(rows), system.solves + search.solves)


class _Outcome:
    def __init__(
        self,
        question: NetworkQuestion,
        system: SplitSystem,
        best: BestNetwork,
        network: HeatNetwork,
        plan: Optimum,
        no_grid_eur: float,
    ) -> None:
        assert plan.x is not None
        self.question, self.system, self.best, self.network = question, system, best, network
        self.no_grid_eur = no_grid_eur
        self.total_eur = plan.cost + network.yearly_eur
        self.loads_kw = system.loads_kw(network.heat_kwh, network.length_m)
        self.loss_kwh = float(self.loads_kw[GRID_HEAT].sum()) - network.heat_kwh
        self.plan: dict[tuple[str, str | None], float] = {}
        for (who, what), reading in yearly_readings(system.model).items():
            self.plan[who, question.system.heat if what == GRID_HEAT else what] = (
                round(float(reading @ plan.x), 3) + 0.0
            )

    def rows(self) -> dict[str, Rows]:
        system, town = self.question.system, self.question.town
        technologies, flows, co2_t = plan_rows(system, self.plan)
        loss_eur_per_m = self.best.tangent.per_m if self.best.tangent else 0.0
        edge_from, building_from = paying_from(town, self.question.prices, loss_eur_per_m)
        return {
            "solutions": [self._solution() | {"co2_t": co2_t}],
            "technologies": technologies,
            "flows": [*flows, {"commodity": system.heat, "technology": "(losses)", "kwh": -self.loss_kwh}],
            "segments": self._segments(edge_from),
            "buildings": self._buildings(building_from),
            "pipes": self._pipes(),
            "load": [{"heat_kw": system.site.demands[system.heat].load_kw, "grid_kw": self.loads_kw[GRID_HEAT]}],
        }

    def _solution(self) -> dict[str, Any]:
        network, tangent = self.network, self.best.tangent
        share = network.heat_kwh / self.question.system.heat_kwh
        bound_eur = min(self.best.bound_eur, self.total_eur)
        gap = (self.total_eur - bound_eur) / saving_scale_eur(self.no_grid_eur, self.total_eur)
        row: dict[str, Any] = {
            "status": "optimal",
            "feasible": bool(network.connected.any()),
            "central_share": share,
            "central_heat_kwh": network.heat_kwh,
            "grid_length_m": network.length_m,
            "house_length_m": network.house_m,
            "grid_cost_eur": network.yearly_eur,
            "grid_cost_eur_per_kwh": network.yearly_eur / network.heat_kwh if network.heat_kwh else None,
            "grid_invest_eur": network.invest_eur,
            "loss_kwh": self.loss_kwh,
            "total_cost_eur": self.total_eur,
            "grids": int(network.connected.any()),
            "buildings_connected": int(network.connected.sum()),
            "least_cost_share": share,
            "least_cost_length_m": network.length_m,
            "least_cost_eur": self.total_eur,
            "excess_cost_eur": 0.0,
            "gap": gap,
        }
        if np.isfinite(self.no_grid_eur):
            row["advantage_eur_per_kwh"] = -tangent.per_kwh if tangent else None
            row["no_grid_cost_eur"] = self.no_grid_eur
            row["saving_eur"] = self.no_grid_eur - self.total_eur
            row["saving_bound_eur"] = self.no_grid_eur - bound_eur
        if gap > self.question.gap:
            cause = wide_gap(has_directions=False) + _DIAMETERS * bool(self.question.prices.diameter_eur_per_m2)
            row |= {"status": "feasible", "message": cause}
        return row

    def _segments(self, edge_from: np.ndarray) -> Rows:
        segment, town = self.question.segment, self.question.town
        count, of_street = segment.max() + 1, segment >= 0
        has_pipe = town.exists | np.isin(np.arange(len(segment)), self.network.tree.edges)
        pipe_m = np.bincount(segment[of_street], (has_pipe * town.length_m)[of_street], count)
        exists = np.bincount(segment[of_street], town.exists[of_street], count) > 0
        pays_from = np.full(count, np.inf)
        np.minimum.at(pays_from, segment[of_street], edge_from[of_street])
        return [
            {
                "segment": at,
                "stage": None if not pipe_m[at] else int(not exists[at]),
                "grid": 1 if pipe_m[at] else None,
                "in_grid": bool(pipe_m[at]),
                "in_least_cost_grid": bool(pipe_m[at]),
                "pipe_m": pipe_m[at],
                "pays_from_eur_per_kwh": _finite(pays_from[at]),
            }
            for at in range(count)
        ]

    def _buildings(self, building_from: np.ndarray) -> Rows:
        question = self.question
        connected = np.zeros(len(question.houses.heat_kwh), bool)
        connected[question.rows] = self.network.connected
        pays_from = np.full(len(connected), np.inf)
        pays_from[question.rows] = building_from
        made = {name: self.plan[name, question.system.heat] for name in question.house_plants}
        used = {name: kwh for name, kwh in made.items() if kwh > 1e-5 * question.system.heat_kwh}
        types = supply_types(question.houses, connected, used)
        return [
            {"row": row, "supply": supply, "pays_from_eur_per_kwh": _finite(pays_from[row])}
            for row, supply in enumerate(types)
        ]

    def _pipes(self) -> Rows:
        """`way` numbers the candidates' edges, and after them the house pipes."""
        network, town, prices = self.network, self.question.town, self.question.prices
        houses = np.flatnonzero(network.connected)
        ways = np.append(network.tree.edges, len(town.ends) + houses)
        load_kw = np.append(network.load_kw, town.peak_kw[houses])
        invest_eur = np.append(network.street_invest_eur, house_invest_eur(town, prices)[houses])
        rows = zip(
            ways.tolist(), load_kw.tolist(), prices.diameter_m(load_kw).tolist(), invest_eur.tolist(), strict=True
        )
        return [dict(zip(("way", "load_kw", "diameter_m", "invest_eur"), row, strict=True)) for row in rows]


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
