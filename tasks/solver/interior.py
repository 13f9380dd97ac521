"""An interior-point method for a year of hours with capacities to choose.

A capacity appears in every hour, which makes each pivot of the simplex method touch the whole year. Here it borders a
banded system instead. Whatever this method cannot finish, an infeasible or unbounded program included, goes to HiGHS.

For  min cᵀ z  with  A z = b,  G z + slack = h,  Newton steps drive three residuals and the products μ to zero:

    c + Aᵀ v + Gᵀ dual = 0,    A z = b,    G z + slack = h,    slack × dual = μ,    slack, dual > 0

The bound is the dual objective, −bᵀ v − hᵀ dual.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heatsweep.tasks.solver.banded import Banded
from heatsweep.tasks.solver.program import Floats, Program
from heatsweep.tasks.solver.scaling import scaled

_RESIDUALS = 1e-5, 1e-7, 1e-7
"""The most that is left in any dual, equality and inequality row, relative to a typical price and load."""
_MOST_ITERATIONS = 250
_DIVERGED = 1e6
"""Σ slack × dual rises to this many times its least value only if there is no optimum."""
_FAR = 1e5
_TO_BOUNDARY = 0.95
_MOST_CENTRING = 0.2
_CORRECTORS = 2
_LONG_STEP = 0.7
_FROM_LAST = 0.9
"""The last optimum's share in the next starting point. Nearer to it, the first steps are too short."""


@dataclass(frozen=True)
class Centre:
    """Near the middle of all optima, so no column lies exactly at a bound."""

    x: Floats
    duals: Floats
    bound: float
    """On the cost. It allows for the duals' residual at this x, so it holds to that tolerance."""
    typical_cost: float
    """Of one column. A gap is relative to this, if the whole cost is smaller."""
    column_units: Floats
    row_units: Floats
    """For each, a typical dual ÷ a typical distance from its bound."""


@dataclass(frozen=True)
class _Point:
    """G z + slack = h, with the multipliers v of A and `dual` of G; or a step between two such points."""

    z: Floats
    v: Floats
    slack: Floats
    dual: Floats

    def moved(self, move: "_Point", primal: float, dual: float) -> "_Point":
        z = self.z + primal * move.z
        slack = self.slack + primal * move.slack
        return _Point(z, self.v + dual * move.v, slack, self.dual + dual * move.dual)

    def reach(self, move: "_Point", share: float) -> tuple[float, float]:
        """The primal and dual step lengths, of at most 1, that go this share of the way to the boundary."""
        primal = -(move.slack / self.slack).min()
        dual = -(move.dual / self.dual).min()
        return share / max(share, primal), share / max(share, dual)

    def products(self, move: "_Point", primal: float, dual: float) -> Floats:
        return (self.slack + primal * move.slack) * (self.dual + dual * move.dual)


class _Residuals(NamedTuple):
    dual: Floats
    equality: Floats
    inequality: Floats

    @property
    def are_small(self) -> bool:
        return all(np.abs(residual).max() <= most for residual, most in zip(self, _RESIDUALS, strict=True))


class InteriorPoint:
    """Mehrotra's predictor and corrector, with Gondzio's further correctors. Each solve starts near the last one.

    Raises `NotBanded` for a program of another shape.
    """

    def __init__(self, program: Program) -> None:
        even, self._by_row, self._by_column = scaled(program)
        self._size = _typical(np.append(even.row_lower, even.row_upper))
        # A generous `max` would throw the starting point off. Without it the bound still holds, and x is clipped.
        even = replace(even, upper=np.where(even.upper > _FAR * self._size, np.inf, even.upper))
        form = Banded(even)
        self.program = program
        self._form = form
        self._b = form.b / self._size
        self._h = form.h / self._size
        self._a_t = form.a.T.tocsr()
        self._g_t = form.g.T.tocsr()
        slack = np.maximum(self._h, 0) + 3
        self._cold = _Point(np.zeros(form.a.shape[1]), np.zeros(len(form.b)), slack, 3 / slack)
        self._last: _Point | None = None

    def centre(self, cost: Floats, gap: float) -> Centre | None:
        """None if it does not converge."""
        program = self.program
        # A column without a row, such as a fixed cost's binary, goes to its cheaper bound and stays out of the method.
        end = np.where(cost > 0, program.lower, program.upper)
        alone = (np.bincount(program.matrix.indices, minlength=program.columns) == 0) & np.isfinite(end)
        starts = [self._cold]
        cold = self._cold
        if last := self._last:
            towards = _Point(last.z, last.v, last.slack - cold.slack, last.dual - cold.dual)
            starts.insert(0, cold.moved(towards, _FROM_LAST, _FROM_LAST))
        for start in starts:
            with suppress(FloatingPointError, np.linalg.LinAlgError), np.errstate(all="raise", under="ignore"):
                if centre := self._iterate(np.where(alone, 0, cost) * self._by_column, gap, start):
                    x = np.where(alone, end, centre.x)
                    return replace(centre, x=x, bound=centre.bound + float(cost[alone] @ end[alone]))
        return None

    def _iterate(self, cost: Floats, gap: float, at: _Point) -> Centre | None:
        form = self._form
        b = self._b
        h = self._h
        price = _typical(cost)
        c = np.zeros(form.a.shape[1])
        least = np.inf
        c[form.columns] = cost / price
        for _ in range(_MOST_ITERATIONS):
            residuals = _Residuals(
                dual=-(c + self._a_t @ at.v + self._g_t @ at.dual),
                equality=b - form.a @ at.z,
                inequality=h - form.g @ at.z - at.slack,
            )
            value = float(c @ at.z)
            bound = float(-b @ at.v - h @ at.dual)
            # What is left of the dual residual could move the bound by this much.
            doubt = float(np.abs(residuals.dual) @ np.abs(at.z))
            bound -= doubt
            is_close = max(value - bound, doubt) <= gap * max(abs(value), 1)
            if is_close and residuals.are_small:
                self._last = at
                return self._unscaled(at, min(bound, value), price)
            total = float(at.slack @ at.dual)
            least = min(least, total)
            if total > _DIVERGED * least:
                break
            at = self._advance(at, residuals, total)
        return None

    def _unscaled(self, at: _Point, bound: float, price: float) -> Centre:
        form = self._form
        program = self.program
        size = self._size
        x = np.clip(at.z[form.columns] * size * self._by_column, program.lower, program.upper)
        duals = np.zeros(program.rows)
        duals[form.rows] = at.v
        duals[form.limits] = at.dual[: len(form.limits)]
        return Centre(
            x=x,
            duals=-price * self._by_row * duals,
            bound=bound * price * size,
            typical_cost=price * size,
            column_units=price / size / self._by_column**2,
            row_units=price / size * self._by_row**2,
        )

    def _advance(self, at: _Point, residuals: _Residuals, total: float) -> _Point:
        form = self._form
        weights = at.dual / at.slack
        newton = form.factor(weights)
        base = at.dual + weights * residuals.inequality

        def step(aim: Floats | float) -> _Point:
            """Towards slack × dual = aim × slack."""
            z, v = newton(residuals.dual + self._g_t @ (base - aim), residuals.equality)
            slack = residuals.inequality - form.g @ z
            return _Point(z, v, slack, aim - at.dual - weights * slack)

        move = step(0.0)  # the predictor: the further it gets, the less centring is needed
        centring = float(at.products(move, *at.reach(move, 1.0)).sum() / total) ** 3
        mean = min(centring, _MOST_CENTRING) * total / len(weights)
        aim = (mean - move.slack * move.dual) / at.slack
        move = step(aim)
        lengths = at.reach(move, _TO_BOUNDARY)
        for _ in range(_CORRECTORS):
            if min(lengths) > _LONG_STEP:
                break
            # Pull the products that would block a longer step back towards the mean.
            products = at.products(move, *(min(1, 1.5 * length + 0.2) for length in lengths))
            correction = np.clip(products, mean / 10, 10 * mean) - products
            aim = aim + np.maximum(correction, -10 * mean) / at.slack
            corrected = step(aim)
            longer = at.reach(corrected, _TO_BOUNDARY)
            if sum(longer) < 1.02 * sum(lengths):
                break
            move = corrected
            lengths = longer
        return at.moved(move, *lengths)


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 1.0
