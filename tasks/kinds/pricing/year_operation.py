"""The cheapest way through all hours of a year, where demand may go unserved as a last resort."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Link, Site
from heatsweep.tasks.solver.audit import judge
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.optimum import Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Program

YEAR_GAP = 1e-6
"""The least tolerance of a year's plan: its sums are too large for a tighter one."""

_PENALTY_FACTOR = 100
"""An unserved kWh costs this many times the dearest kWh that is traded, or the dearest kW that can be added."""
_ROUNDING_KW = 1e-6
_CAUSES = {
    "infeasible": "in some hour, a surplus can be neither used nor sold",
    "unbounded": "reselling, or a technology without `max`, pays without limit at the year's hourly prices",
}


@dataclass(frozen=True)
class YearOperation:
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
) -> YearOperation:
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
    added = program.columns + np.arange(len(rows))
    relaxed = program.with_columns(entries).bounding(added, 0.0, most_kw[needed])
    penalty = _PENALTY_FACTOR * np.abs(cost[program.lower < program.upper]).max(initial=0.01)
    objective = np.append(cost, np.full(len(rows), penalty))

    def name_of(what: str, number: int) -> str:
        return "unserved demand" if what == "column" and number >= program.columns else model.name_of(what, number)

    found = optimise(relaxed, objective, tolerance / 2)
    if found.x is not None and len(added) and not Tolerance(tolerance).is_met(found):
        # A penalty in every hour costs the bound some digits. So allow it only in the hours that do fall short.
        relaxed = relaxed.bounding(added[found.x[added] <= 0], 0.0, 0.0)
        found = _counting(optimise(relaxed, objective, tolerance / 2), found)
    if found.x is not None and ties is not None:
        found = _preferred(relaxed, objective, np.pad(ties, (0, len(added))), found, tolerance)
    verdict = judge(relaxed, objective, found, Tolerance(tolerance), name_of)
    if found.x is None or not verdict.has_plan:
        return YearOperation(verdict.status, verdict.cause or _CAUSES[verdict.status], solves=found.solves)
    x, unserved = np.split(found.x, [program.columns])
    unserved_kw = np.zeros(site.steps)
    np.add.at(unserved_kw, needed % site.steps, np.where(unserved > _ROUNDING_KW, unserved, 0))
    return YearOperation(verdict.status, verdict.cause, x, unserved_kw, verdict.gap, found.solves)


def _counting(found: Optimum, other: Optimum) -> Optimum:
    return replace(found, solves=found.solves + other.solves)


def _preferred(program: Program, cost: Floats, ties: Floats, found: Optimum, tolerance: float) -> Optimum:
    """The plan that the ties prefer, where that stays within the tolerance."""
    tied = optimise(program, cost + ties, tolerance / 2)
    found = _counting(found, tied)
    if tied.x is None:
        return found
    preferred = replace(found, cost=float(cost @ tied.x), x=tied.x)
    return preferred if Tolerance(tolerance).is_met(preferred) else found


def _is_unlimited(site: Site, commodity: str) -> bool:
    """Whether any amount can be bought."""
    limited = {item.commodity for item in site.equipment.values() if isinstance(item, Link)}
    return commodity in site.buys and commodity not in limited
