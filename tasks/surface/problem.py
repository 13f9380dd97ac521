"""What goes into a surface."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Flags, Floats, Program


@dataclass(frozen=True)
class ParametricProblem:
    """Minimise (costs[0] + Σ θ[i] × costs[1 + i]) @ x over the program, for many parameter vectors θ."""

    program: Program
    costs: Floats
    swept: int
    """How many of the parameters, from the first, range over an interval. The rest take a few separate values."""
    ties: Floats
    """A cost too small to matter, which is added to choose among equally cheap plans."""
    readings: dict[str, sparse.csr_array]
    """What to keep of a plan x: under each name, matrix @ x."""


def with_one(points: Floats) -> Floats:
    """Rows (1, θ), so that a plane's value at each point is one product."""
    return np.hstack([np.ones((len(points), 1)), points])


TIE_WEIGHT = 1e-3
"""Among the plans found, the one with the least cost + TIE_WEIGHT × ties is chosen."""


def scale(cost: Floats) -> Floats:
    """What a gap is relative to: the size of the cost, but at least 1, as a cost can pass through zero."""
    return np.maximum(np.abs(cost), 1.0)


def is_negative(sums: Floats, sizes: Floats) -> Flags:
    """Beyond rounding; `sizes` are the sums of the terms' absolute values."""
    return sums < -1e-12 * sizes
