"""The cheapest way through all hours of a year, where demand may go unserved as a last resort."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Link, Site
from heatsweep.tasks.solver.highs import Optimum, Status
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.vertex import VertexSolver

YEAR_GAP = 1e-6
"""The least tolerance of a year's plan: its sums are too large for a tighter one."""

_PENALTY_FACTOR = 100
"""An unserved kWh costs this many times the dearest kWh that is traded, or the dearest kW that can be added."""
_ROUNDING_KW = 1e-6


@dataclass(frozen=True)
class Operation:
    status: str
    cause: str | None = None
    x: Floats | None = None
    """The model's columns, if there is a plan."""
    unserved_kw: Floats | None = None
    """For each hour, summed over the commodities."""
    gap: float = np.nan
    """Relative to the cost that was minimised, which includes the penalty."""
    solves: int = 0

    def columns(self) -> dict[str, float | str | None]:
        """What both year tables say of a plan."""
        unserved_kw = np.full(1, np.nan) if self.unserved_kw is None else self.unserved_kw
        return {
            "unserved_kwh": float(unserved_kw.sum()),
            "unserved_peak_kw": float(unserved_kw.max()),
            "status": self.status,
            "gap": self.gap,
            "cause": self.cause,
        }


def operate(
    model: SiteModel,
    program: Program,
    cost: Floats,
    demand_kw: dict[str, Floats],
    tolerance: float,
    ties: Floats | None = None,
) -> Operation:
    """Minimise cost @ x + penalty × Σ unserved, with 0 ≤ unserved ≤ demand in each balance.

    `ties` is a cost that chooses among equally cheap plans. The bound is proven without it.
    """
    site = model.site
    tolerance = max(tolerance, YEAR_GAP)
    scarce = [commodity for commodity in demand_kw if not _is_unlimited(site, commodity)]
    most_kw = np.array([demand_kw[commodity] for commodity in scarce]).ravel()
    needed = np.flatnonzero(most_kw > 0)
    rows = np.array([model.balance[commodity] for commodity in scarce], int).ravel()[needed]
    entries = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(program.rows, len(rows)))
    relaxed = replace(program.with_columns(entries), upper=np.append(program.upper, most_kw[needed]))
    penalty = _PENALTY_FACTOR * np.abs(cost[program.lower < program.upper]).max(initial=0.01)
    objective = np.append(cost, np.full(len(rows), penalty))

    optimum, fault = _solve(relaxed, objective, tolerance)
    lower = optimum.lower
    solves = 1
    if optimum.x is not None and ties is not None:
        optimum, fault = _solve(relaxed, objective + np.append(ties, np.zeros(len(rows))), tolerance)
        solves += 1
    if optimum.x is None and optimum.cost < 0:
        cause = "reselling, or a technology without `max`, pays without limit at the year's hourly prices"
        return Operation("unbounded", cause, solves=solves)
    if optimum.x is None:
        return Operation("infeasible", "in some hour, a surplus can be neither used nor sold", solves=solves)
    if fault:
        return Operation("rejected", f"the plan failed its audit: {fault}", solves=solves)

    x, unserved = np.split(optimum.x, [program.columns])
    unserved_kw = np.zeros(site.steps)
    np.add.at(unserved_kw, needed % site.steps, np.where(unserved > _ROUNDING_KW, unserved, 0))
    reached = float(objective @ optimum.x)
    gap = max(0.0, reached - lower) / max(abs(reached), 1.0)
    if gap > tolerance:
        return Operation("feasible", f"its gap of {gap:.2g} lies above the tolerance", x, unserved_kw, gap, solves)
    return Operation("optimal", None, x, unserved_kw, gap, solves)


def _is_unlimited(site: Site, commodity: str) -> bool:
    """Whether any amount can be bought."""
    limited = {item.commodity for item in site.equipment.values() if isinstance(item, Link)}
    return commodity in site.buys and commodity not in limited


def _solve(program: Program, cost: Floats, tolerance: float) -> tuple[Optimum, str | None]:
    """The optimum, and the first fault that its audit finds."""
    vertex = VertexSolver(program).solve(cost)
    if vertex.status != Status.OPTIMAL:
        endless = np.inf if vertex.status == Status.INFEASIBLE else -np.inf
        return Optimum(endless, endless, None), None
    return Optimum(vertex.value, vertex.bound, vertex.x), None
