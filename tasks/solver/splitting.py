"""Where to split a branch-and-bound node whose LP optimum is no plan yet. All searches share this rule."""

from dataclasses import dataclass

import numpy as np

from heatsweep.tasks.solver.audit import ABSOLUTE, is_used
from heatsweep.tasks.solver.highs import in_scales
from heatsweep.tasks.solver.program import Floats, Program

_WHOLE = 1e-9


@dataclass(frozen=True)
class Branch:
    """The values that a child node leaves an integer column."""

    column: int
    low: float
    high: float

    def of(self, node: Program) -> Program:
        return node.bounding(self.column, self.low, self.high)


class Splitter:
    """A column counts as whole only if rounding it moves no row: beside a big M of 1e9, 1e-9 is not zero."""

    def __init__(self, program: Program, whole: float = _WHOLE) -> None:
        self.integers = np.flatnonzero(program.integer)
        entries = abs(in_scales(program).matrix[:, self.integers]).tocoo()
        largest = np.ones(len(self.integers))
        np.maximum.at(largest, entries.col, entries.data)
        self._whole = np.minimum(whole, ABSOLUTE / largest)

    def split(self, node: Program, x: Floats, cost: Floats) -> tuple[Branch, Branch] | None:
        """On the column whose rounding moves the most money, lower values first. None if all are settled."""
        columns = self.integers
        lower = node.lower[columns]
        upper = node.upper[columns]
        values = np.clip(x[columns], lower, upper)
        apart = np.abs(values - values.round())
        apart[apart <= self._whole] = 0
        binary, indicated = node.indicators.T
        is_unpaid = is_used(node, x, indicated) & (x[binary] < 0.5)
        unpaid = np.searchsorted(columns, binary[is_unpaid])
        apart[unpaid] = lower[unpaid] < upper[unpaid]
        if not apart.any():
            return None
        stakes = apart * (np.abs(cost[columns]) + 1e-6)
        at = int(stakes.argmax())
        below = min(np.floor(values[at]), upper[at] - 1)
        return Branch(int(columns[at]), lower[at], below), Branch(int(columns[at]), below + 1, upper[at])


def paying_for_use(program: Program, x: Floats) -> Floats:
    """x with whole integers, and each indicator at one if its column is used."""
    x = np.where(program.integer, x.round(), x)
    binary, indicated = program.indicators.T
    x[binary[is_used(program, x, indicated)]] = 1
    return x
