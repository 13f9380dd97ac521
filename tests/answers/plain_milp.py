"""Encloses the optimum of a plain model between a proven bound and the cost of a real plan.

Fixed costs and choices of commodity are enumerated, so they need no big M. Each storage has a binary for each hour,
whose big M is the largest capacity of any plan that could be the cheapest.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

NOISE = 1e-9
CLOSE = 1e-7
TRUSTED_M = 1e3
"""In units of the peak load. With a larger one, a binary that is almost zero lets too much through."""
COST_UNIT = 100.0


@dataclass(frozen=True)
class Interval:
    """The optimum lies within these. A lower end of inf proves infeasibility, an upper end of −inf unboundedness."""

    lower: float
    upper: float

    @property
    def is_sharp(self):
        return (
            self.lower == self.upper or self.upper - self.lower <= 1e-5 * min(abs(self.lower), abs(self.upper)) < np.inf
        )

    def __str__(self):
        return f"[{self.lower:.9g}, {self.upper:.9g}]"


def _matrix(model):
    steps = len(model.hours)
    blocks = []
    lower = []
    upper = []
    for terms, low, high in model.rows:
        count = steps if any(np.ndim(part) for term in terms for part in term) else 1
        values = np.concatenate([np.broadcast_to(factor, count) for factor, _ in terms]).astype(float)
        columns = np.concatenate([np.broadcast_to(column, count) for _, column in terms])
        blocks.append((values, np.tile(np.arange(count), len(terms)) + len(lower), columns))
        lower += [low] * count
        upper += [high] * count
    values, rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    matrix = sparse.csr_array((values, (rows, columns)), shape=(len(lower), len(model.cost)))
    matrix.eliminate_zeros()
    return matrix, np.array(lower), np.array(upper)


class Search:
    def __init__(self, model):
        self.model = model
        self.eur = COST_UNIT * model.unit_kw
        self.cost = np.array(model.cost) / COST_UNIT
        self.lower = np.array(model.lower)
        self.matrix, self.row_lower, self.row_upper = _matrix(model)
        self.columns = np.arange(len(self.cost), dtype=np.int32)
        self.highs = self._load()
        self.best_eur = np.inf

    def _load(self):
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "off", "small_matrix_value": 1e-12}
        options |= {"primal_feasibility_tolerance": NOISE, "dual_feasibility_tolerance": NOISE}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        matrix = self.matrix
        highs.addVars(len(self.cost), self.lower, np.array(self.model.upper))
        highs.addRows(
            matrix.shape[0], self.row_lower, self.row_upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        highs.changeColsCost(len(self.cost), self.columns, self.cost)
        return highs

    def relaxed(self, upper):
        """The LP's cost in EUR and its plan. The cost is inf if infeasible, −inf if unbounded, and NaN if unknown."""
        statuses = highspy.HighsModelStatus
        for _ in range(2):
            self.highs.changeColsBounds(len(upper), self.columns, self.lower, upper)
            self.highs.run()
            status = self.highs.getModelStatus()
            if status == statuses.kOptimal:
                x = np.array(self.highs.getSolution().col_value)
                return self.eur * float(self.cost @ x), x
            if status in (statuses.kInfeasible, statuses.kUnbounded):
                return (np.inf if status == statuses.kInfeasible else -np.inf), None
            self.highs = self._load()
        return np.nan, None

    def explore(self, upper, paid_eur, choices, *, repeats):
        """The lower bound of all plans within `upper`. Open choices are free of cost, and may be mixed."""
        cost_eur, x = self.relaxed(upper)
        bound_eur = -np.inf if np.isnan(cost_eur) else cost_eur + paid_eur
        if self._is_beaten(bound_eur):
            return bound_eur
        if choices:
            bounds = [
                self.explore(_without(upper, columns), paid_eur + eur, choices[1:], repeats=repeats)
                for eur, columns in choices[0]
            ]
            return min(bounds)
        if not self.model.tanks:
            self._offer(cost_eur + paid_eur)
            return bound_eur
        if x is None:
            capped = upper.copy()
            capacities = list(self.model.capacity.values()) + [tank.capacity for tank in self.model.tanks]
            capped[capacities] = np.minimum(capped[capacities], TRUSTED_M)
            x = self.relaxed(capped)[1]
        if x is not None:
            self._follow(x, upper, paid_eur)
        if self._is_beaten(bound_eur):
            return bound_eur
        proven_eur = self._with_binaries(upper, paid_eur)
        return bound_eur if repeats else max(bound_eur, proven_eur)

    def _is_beaten(self, bound_eur):
        margin_eur = CLOSE * abs(self.best_eur) if np.isfinite(self.best_eur) else 0.0
        return bound_eur >= self.best_eur - margin_eur

    def _offer(self, cost_eur):
        if cost_eur < self.best_eur:
            self.best_eur = cost_eur

    def _follow(self, x, upper, paid_eur):
        """The cheapest real plan in which each storage runs in the direction that it mostly has in `x`."""
        for tank in self.model.tanks:
            charges = x[tank.charged] >= x[tank.discharged]
            upper = _without(upper, np.where(charges, tank.discharged, tank.charged))
        self._offer(self.relaxed(upper)[0] + paid_eur)

    def _largest(self, column, upper, paid_eur):
        """The most that a column can be in a plan that is no dearer than the best one."""
        rows = [LinearConstraint(self.matrix, self.row_lower, self.row_upper)]
        if np.isfinite(self.best_eur):
            most = (self.best_eur - paid_eur) / self.eur
            rows.append(LinearConstraint(self.cost, ub=most + 1e-6 * (1 + abs(most))))
        found = milp(-1.0 * (self.columns == column), constraints=rows, bounds=Bounds(self.lower, upper))
        return -1.001 * found.fun + 1e-6 if found.status == 0 else np.inf

    def _with_binaries(self, upper, paid_eur):
        """charged ≤ M × charges and discharged ≤ M × (1 − charges). Returns the bound that this proves."""
        tanks = self.model.tanks
        steps = len(self.model.hours)
        count = steps * len(tanks)
        largest = [self._largest(tank.capacity, upper, paid_eur) / tank.charge_efficiency for tank in tanks]
        big_m = np.repeat(np.minimum(largest, TRUSTED_M), steps)
        unit = sparse.eye_array(len(self.cost), format="csr")
        charged = unit[np.concatenate([tank.charged for tank in tanks])]
        discharged = unit[np.concatenate([tank.discharged for tank in tanks])]
        switch = sparse.diags_array(big_m)
        matrix = sparse.block_array([[self.matrix, None], [charged, -switch], [discharged, switch]])
        row_lower = np.r_[self.row_lower, np.full(2 * count, -np.inf)]
        row_upper = np.r_[self.row_upper, np.zeros(count), big_m]
        found = milp(
            np.r_[self.cost, np.zeros(count)],
            constraints=LinearConstraint(matrix, row_lower, row_upper),
            integrality=np.r_[np.zeros(len(self.cost)), np.ones(count)],
            bounds=Bounds(np.r_[self.lower, np.zeros(count)], np.r_[upper, np.ones(count)]),
            options={"node_limit": 50, "time_limit": 0.5, "mip_rel_gap": CLOSE, "presolve": False},
        )
        excluded_eur = self.best_eur
        if found.x is not None:
            self._follow(found.x, upper, paid_eur)
        if max(largest) > TRUSTED_M:
            return -np.inf
        if found.status == 2:
            return excluded_eur
        if found.mip_dual_bound is None:
            return -np.inf
        return min(excluded_eur, self.eur * found.mip_dual_bound + paid_eur)


def _without(upper, columns):
    upper = upper.copy()
    upper[columns] = 0.0
    return upper


def optimum(model, *, repeats=False):
    """With `repeats`, the model's day stands for a year of equal days, with storage carried from one to the next.

    The day's plan, repeated, is a plan of that year. And any plan of the year, averaged over its days, meets the day's
    LP at the same cost, so the LP's bound holds. That of the day's binaries does not, as days may take turns.
    """
    search = Search(model)
    bound_eur = search.explore(np.array(model.upper), 0.0, model.choices, repeats=repeats)
    return Interval(min(bound_eur, search.best_eur), search.best_eur)


def least_with(model, capacities_kw):
    """A lower bound on the cost of plans with these capacities, without their fixed costs."""
    search = Search(model)
    upper = np.array(model.upper)
    for name, capacity_kw in capacities_kw.items():
        upper[model.capacity[name]] = (capacity_kw * (1 + 1e-6) + 2e-6) / model.unit_kw + 1e-7
        search.lower[model.capacity[name]] = capacity_kw * (1 - 1e-9) / model.unit_kw
    return search.relaxed(upper)[0]
