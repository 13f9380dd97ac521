"""An interior-point method for a year of hours with capacities to choose.

A capacity appears in every hour, which makes each pivot of the simplex method touch the whole year. Here it borders a
banded system instead. Whatever this method cannot finish, an infeasible or unbounded program included, goes to HiGHS.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.banded import Banded
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.program import Floats, Program

GAP = 1e-6
"""How far the bound may lie below the cost, relative to it."""

_RESIDUALS = 1e-5, 1e-7, 1e-7
"""The most that is left in any dual, equality and inequality row, relative to a typical price and load."""
_MOST_ITERATIONS = 250
_TO_BOUNDARY = 0.95
_MOST_CENTRING = 0.2


@dataclass(frozen=True)
class _Point:
    """G z + slack = h, with the multipliers v of A and `dual` of G; or a step between two such points."""

    z: Floats
    v: Floats
    slack: Floats
    dual: Floats


class InteriorPoint:
    """Mehrotra's predictor and corrector. Raises `NotBanded` for a program of another shape."""

    def __init__(self, program: Program) -> None:
        self.program, self._form = program, Banded(program)
        self._size = float(np.abs(self._form.b).mean()) or 1.0
        self._b, self._h = self._form.b / self._size, self._form.h / self._size
        self._a_t, self._g_t = self._form.a.T.tocsr(), self._form.g.T.tocsr()

    def solve(self, cost: Floats) -> tuple[Status, Floats, float]:
        """How it ended, the solution, and a lower bound on its cost."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                if found := self._iterate(cost):
                    return Status.OPTIMAL, *found
        except (FloatingPointError, np.linalg.LinAlgError):
            pass
        simplex = Solver(self.program)
        return simplex.solve(cost), simplex.x(), simplex.value

    def _iterate(self, cost: Floats) -> tuple[Floats, float] | None:
        form, b, h = self._form, self._b, self._h
        price = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0
        c = np.zeros(form.a.shape[1])
        c[form.columns] = cost / price
        at = _Point(np.zeros(len(c)), np.zeros(len(b)), np.maximum(h, 0) + 3, np.ones(len(h)))
        for _ in range(_MOST_ITERATIONS):
            off = -(c + self._a_t @ at.v + self._g_t @ at.dual), b - form.a @ at.z, h - form.g @ at.z - at.slack
            value, bound = c @ at.z, -b @ at.v - h @ at.dual
            # What is left of the dual residual could move the bound by this much.
            bound -= (doubt := np.abs(off[0]) @ np.abs(at.z))
            is_close = max(value - bound, doubt) <= GAP * abs(value)
            if is_close and all(np.abs(own).max() <= most for own, most in zip(off, _RESIDUALS, strict=True)):
                x = np.clip(at.z[form.columns] * self._size, self.program.lower, self.program.upper)
                return x, float(min(bound, value)) * price * self._size
            at = self._advance(at, off)
        return None

    def _advance(self, at: _Point, off: tuple[Floats, Floats, Floats]) -> _Point:
        form, weights = self._form, at.dual / at.slack
        newton = form.factor(weights)
        base = at.dual + weights * off[2]

        def step(aim: Floats | float) -> _Point:
            """Towards slack × dual = aim × slack."""
            z, v = newton(off[0] + self._g_t @ (base - aim), off[1])
            slack = off[2] - form.g @ z
            return _Point(z, v, slack, aim - at.dual - weights * slack)

        def reach(move: _Point, share: float) -> tuple[float, float]:
            return share / max(share, -(move.slack / at.slack).min()), share / max(share, -(move.dual / at.dual).min())

        move, total = step(0.0), at.slack @ at.dual
        primal, dual = reach(move, 1.0)
        centring = float((at.slack + primal * move.slack) @ (at.dual + dual * move.dual) / total) ** 3
        move = step((min(centring, _MOST_CENTRING) * total / len(weights) - move.slack * move.dual) / at.slack)
        primal, dual = reach(move, _TO_BOUNDARY)
        return _Point(
            at.z + primal * move.z, at.v + dual * move.v, at.slack + primal * move.slack, at.dual + dual * move.dual
        )
