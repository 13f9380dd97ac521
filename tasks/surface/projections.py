"""A set of points as seen by a block that depends on only some of the parameters."""

import numpy as np

from heatsweep.tasks.solver.program import Flags, Floats, Ints
from heatsweep.tasks.surface.problem import with_one


class Projections:
    """On a grid, few distinct points are left once the other parameters are ignored."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._codes = [np.unique(column, return_inverse=True)[1] for column in points.T]
        self._made: dict[bytes, tuple[Floats, Ints]] = {}

    def onto(self, depends: Flags) -> tuple[Floats, Ints]:
        """The distinct rows (1, θ), with ignored parameters at zero, and which of them each point is."""
        key = depends.tobytes()
        if key not in self._made:
            position = np.zeros(len(self.points), np.intp)
            for index in np.flatnonzero(depends):
                if count := self._codes[index].max():
                    combined = position * (count + 1) + self._codes[index]
                    _, position = np.unique(combined, return_inverse=True)
            example = np.zeros(position.max() + 1, np.intp)
            example[position] = np.arange(len(position))
            self._made[key] = with_one(self.points[example] * depends), position
        return self._made[key]
