"""The town's energy system with its heat in two parts: what the grid delivers, and what the other buildings make.

All buildings have the same shape of load over the year. So the system's least cost V depends on a network only through
its heat Q and its length L, as right-hand sides:

    central heat[t] = shape[t] × Q + loss × L,        decentral heat[t] = shape[t] × (all heat − Q).

V is convex in both, and the duals of one LP give a plane that lies below it everywhere.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.site import Equipment, Plant, Reservoir, Site
from heatsweep.tasks.kinds.extent.system import TownSystem, model_of, yearly_cost_eur
from heatsweep.tasks.solver.audit import Verdict, judge
from heatsweep.tasks.solver.highs import Status
from heatsweep.tasks.solver.milp import Milp
from heatsweep.tasks.solver.optimise import confirmed, optimise
from heatsweep.tasks.solver.optimum import Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.vertex import Vertex, VertexSolver

GRID_HEAT = "(grid)"

_INSIDE = 1e-4
"""Without any heat on one side its price is not defined, so planes are taken with at least this share on each."""
_NO_SHORTFALL = 1e-9


class NoSystem(Exception):
    """No network can help: the system is infeasible or unbounded whatever is connected."""

    def __init__(self, status: str) -> None:
        self.status = status


@dataclass(frozen=True)
class Tangent:
    """constant + per_kwh × Q + per_m × L. It lies below the system's cost or, if it `is_limit`, below the heat that
    cannot be made, which must be zero."""

    constant: float
    per_kwh: float
    per_m: float
    is_limit: bool

    def at(self, heat_kwh: float, length_m: float) -> float:
        return self.constant + self.per_kwh * heat_kwh + self.per_m * length_m


class SplitSystem:
    def __init__(self, system: TownSystem, loss_kw_per_m: float) -> None:
        self.system, self.loss_kw_per_m = system, loss_kw_per_m
        self.model = model_of(_split(system))
        self.cost = yearly_cost_eur(self.model, system)
        self.shape = system.site.demands[system.heat].load_kw / system.heat_kwh
        self.solves = 0
        self._rows = np.append(self.model.balance[GRID_HEAT], self.model.balance[system.heat])
        self._vertices: dict[tuple[float, float], Vertex] = {}

    def loads_kw(self, heat_kwh: float, length_m: float) -> dict[str, Floats]:
        return {
            GRID_HEAT: self.shape * heat_kwh + self.loss_kw_per_m * length_m,
            self.system.heat: self.shape * max(self.system.heat_kwh - heat_kwh, 0),
        }

    def tangents(self, heat_kwh: float, length_m: float) -> list[Tangent]:
        """The last is the one that tells whether the system can serve such a network."""
        inside_kwh = float(np.clip(heat_kwh, _INSIDE * self.system.heat_kwh, (1 - _INSIDE) * self.system.heat_kwh))
        found = [self._tangent(inside_kwh, length_m)]
        if found[0].is_limit and inside_kwh != heat_kwh:
            found.append(self._tangent(heat_kwh, length_m))
        return found

    def _tangent(self, heat_kwh: float, length_m: float) -> Tangent:
        program = self._serving(heat_kwh, length_m)
        shortfall: list[Vertex] = []

        def is_feasible() -> bool:
            shortfall.append(self._least_shortfall(program))
            return shortfall[0].value <= _NO_SHORTFALL * self.system.heat_kwh

        self.solves += 1
        vertex = VertexSolver(program).solve(self.cost, is_feasible)
        if vertex.status == Status.UNBOUNDED:
            raise NoSystem("unbounded")
        if is_limit := vertex.status != Status.OPTIMAL:
            vertex = shortfall[0]
        else:
            self._vertices[round(heat_kwh, 6), length_m] = vertex
        central, decentral = np.split(vertex.duals[self._rows], 2)
        per_kwh = float((central - decentral) @ self.shape)
        per_m = float(central.sum()) * self.loss_kw_per_m
        return Tangent(vertex.bound - per_kwh * heat_kwh - per_m * length_m, per_kwh, per_m, is_limit)

    def plan(self, heat_kwh: float, length_m: float, gap: float) -> tuple[Optimum, Verdict]:
        """The system's cheapest real plan beside such a network, and its audit."""
        program, tolerance = self._serving(heat_kwh, length_m), Tolerance(gap)
        if vertex := self._vertices.get((round(heat_kwh, 6), length_m)):
            found = Milp(program).settle(program, self.cost, Optimum(vertex.value, vertex.bound, vertex.x), tolerance)
            found = confirmed(program, self.cost, tolerance, found)
        else:
            found = optimise(program, self.cost, gap)
        self.solves += found.solves
        return found, judge(program, self.cost, found, tolerance, self.model.name_of)

    def _serving(self, heat_kwh: float, length_m: float) -> Program:
        return self.model.program.holding(self._rows, np.concatenate(list(self.loads_kw(heat_kwh, length_m).values())))

    def _least_shortfall(self, program: Program) -> Vertex:
        """Of heat that is lacking, or made and not wanted."""
        count = len(self._rows)
        entries = sparse.csr_array((np.ones(count), (self._rows, np.arange(count))), shape=(program.rows, count))
        elastic = program.with_columns(sparse.hstack([entries, -entries]))
        self.solves += 1
        vertex = VertexSolver(elastic).solve(np.append(np.zeros(program.columns), np.ones(2 * count)))
        if vertex.status != Status.OPTIMAL:
            raise NoSystem("infeasible")
        return vertex


def _split(system: TownSystem) -> Site:
    site, heat = system.site, system.heat

    def on_grid(item: Equipment) -> Equipment:
        if isinstance(item, Plant):
            return replace(item, flows={GRID_HEAT if name == heat else name: kw for name, kw in item.flows.items()})
        return replace(item, commodity=GRID_HEAT) if isinstance(item, Reservoir) else item

    return replace(
        site,
        commodities=(GRID_HEAT, *site.commodities),
        equipment={name: on_grid(item) if name in system.central else item for name, item in site.equipment.items()},
        demands={name: demand for name, demand in site.demands.items() if name != heat},
        served_kw=dict.fromkeys((GRID_HEAT, heat), np.inf),
        served_peak_kw=float(site.demands[heat].load_kw.max()),
    )
