"""Holds a plan against the program as it was written, before presolve, scaling and rounding."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.optimum import Optimum, Tolerance
from heatsweep.tasks.solver.program import Floats, Ints, Program

STATUSES = ("optimal", "feasible", "infeasible", "unbounded", "rejected", "unsolved")
"""An audited plan within the tolerance; one with a wider gap; no plan exists; the gain has no limit; the plan failed
its audit; the search ended before it found one. Only the first two come with numbers."""

UNSOLVED = "the search ended at its limit before it had a plan"

RELATIVE = 1e-7
"""A row may be off by this share of the size of its terms,"""
ABSOLUTE = 3e-7
"""and by this much of its scale. A column that is no larger counts as zero."""
_DOUBLE = 4e-15
"""Nothing is more exact than this share of the largest number in the plan."""
_WHOLE = 1e-6

Namer = Callable[[str, int], str]
"""("row" or "column", its number) → what the model calls it."""


def numbered(what: str, number: int) -> str:
    return f"{what} {number}"


@dataclass(frozen=True)
class Extremes:
    """The least and the most that some plans give each column and each row. For one plan, both are the same."""

    least: Floats
    most: Floats
    row_least: Floats
    row_most: Floats


def audit(program: Program, x: Floats, cost: Floats | None = None, name: Namer = numbered) -> str | None:
    """The first rule that x breaks, if any. With a `cost`, no trade may buy and sell at once at a gain either."""
    if fault := audit_rules(program, x[:, None], name):
        return fault
    if cost is not None and (fault := audit_resale(program, x, cost, name)):
        return fault
    x = rounded(program, x)
    activity = program.matrix @ x
    return audit_limits(program, Extremes(x, x, activity, activity), name)


def audit_limits(program: Program, plans: Extremes, name: Namer) -> str | None:
    """Rows and bounds hold. NaN stands for a value that needs no check."""
    row_excess = np.maximum(program.row_lower - plans.row_least, plans.row_most - program.row_upper)
    row_excess -= ABSOLUTE * program.row_scales
    excess = np.maximum(program.lower - plans.least, plans.most - program.upper) - ABSOLUTE * program.column_scales
    if not ((row_excess > 0).any() or (excess > 0).any()):
        return None
    sizes = np.maximum(np.abs(plans.least), np.abs(plans.most))
    last_digits = _DOUBLE * np.nanmax(sizes, initial=0)
    broken = np.flatnonzero(row_excess > RELATIVE * (abs(program.matrix) @ sizes) + last_digits)
    if len(broken):
        return f"{name('row', broken[0])} is off by {row_excess[broken[0]]:.3g}"
    broken = np.flatnonzero(excess > RELATIVE * sizes + last_digits)
    if len(broken):
        return f"{name('column', broken[0])} lies {excess[broken[0]]:.3g} beyond its bound"
    return None


def audit_rules(program: Program, plans: Floats, name: Namer) -> str | None:
    """Integers are whole, what is used is paid for, and no exclusive pair is used at once. A plan is a column."""
    if not np.isfinite(plans).all():
        return "the plan holds a value that is no number"
    integers = np.flatnonzero(program.integer)
    is_fractional = np.abs(plans[integers] - plans[integers].round()) > _WHOLE
    for column in integers[is_fractional.any(axis=1)]:
        return f"{name('column', column)} is not whole"
    used = plans > ABSOLUTE * program.column_scales[:, None]
    binaries, indicated = program.indicators.T
    is_unpaid = used[indicated] & (plans[binaries] < 0.5)
    for binary, column in program.indicators[is_unpaid.any(axis=1)]:
        return f"{name('column', column)} is used without {name('column', binary)}"
    firsts, seconds = program.exclusive.T
    uses_both = used[firsts] & used[seconds]
    for first, second in program.exclusive[uses_both.any(axis=1)]:
        return f"{name('column', first)} and {name('column', second)} are both above zero"
    return None


def audit_resale(program: Program, x: Floats, cost: Floats, name: Namer) -> str | None:
    pairs = program.trades[is_used(program, x, program.trades).all(axis=1)]
    prices = cost[pairs]
    is_gain = prices.sum(axis=1) < -1e-9 * np.abs(prices).sum(axis=1)
    for bought, sold in pairs[is_gain]:
        return f"{name('column', bought)} is resold at a gain as {name('column', sold)}"
    return None


def rounded(program: Program, x: Floats) -> Floats:
    return np.where(program.integer, x.round(), x)


def is_used(program: Program, x: Floats, columns: Ints) -> np.ndarray:
    return x[columns] > ABSOLUTE * (1.0 if program.scales is None else program.scales[columns])


def overlaps(program: Program, x: Floats) -> Ints:
    """The exclusive pairs of which x uses both columns."""
    return program.exclusive[is_used(program, x, program.exclusive).all(axis=1)]


@dataclass(frozen=True)
class Verdict:
    status: str
    gap: float = np.nan
    """The true optimum lies at most gap × max(|cost|, 1) below the cost."""
    cause: str | None = None
    """None where it is optimal, and where only the caller can say why there is no optimum."""

    @property
    def has_plan(self) -> bool:
        return self.status in STATUSES[:2]


def judge(program: Program, cost: Floats, found: Optimum, tolerance: Tolerance, name: Namer = numbered) -> Verdict:
    """The status of what a search found."""
    if found.cost == -np.inf:
        return Verdict("unbounded")
    if found.x is None:
        is_proven = found.lower == np.inf
        return Verdict("infeasible") if is_proven else Verdict("unsolved", cause=UNSOLVED)
    if fault := audit(program, found.x, cost, name):
        return Verdict("rejected", cause=failed_audit(fault))
    return judge_gap(found, tolerance, has_directions=bool(len(program.exclusive)))


def judge_gap(found: Optimum, tolerance: Tolerance, *, has_directions: bool) -> Verdict:
    """For a plan that has passed its audit."""
    gap = max(0.0, found.cost - found.lower) / max(abs(found.cost + tolerance.constant), 1)
    return Verdict("optimal", gap) if tolerance.is_met(found) else Verdict("feasible", gap, wide_gap(has_directions))


def failed_audit(fault: str) -> str:
    return f"the solver's plan failed its audit: {fault}"


def wide_gap(has_directions: bool) -> str:
    cause = "the plan holds, but the search ended at its limit with a gap above the tolerance"
    return cause + "; that can happen where wasting energy in a storage pays" * has_directions
