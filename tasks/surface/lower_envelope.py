"""Proven lower bounds of one block at one value of the discrete parameters.

The optimum z is concave, so samples z(θₖ) ≥ lₖ give z(Σ λₖ θₖ) ≥ Σ λₖ lₖ for all weights λ ≥ 0 that add up to one.
"""

from dataclasses import dataclass, field

import numpy as np

from heatsweep.tasks.solver.program import Flags, Floats
from heatsweep.tasks.surface.hulls import NO_BOUND, concave_hull


@dataclass
class LowerEnvelope:
    depends: Flags
    """Which of the swept parameters the block's cost depends on."""
    samples: dict[tuple[float, ...], float] = field(default_factory=dict)
    """The bound at each sampled value of the swept parameters."""
    _planes: Floats | None = None

    def add(self, point: Floats, bound: float) -> None:
        key = tuple(point.tolist())
        self.samples[key] = max(bound, self.samples.get(key, -np.inf))
        self._planes = None

    @property
    def planes(self) -> Floats:
        """Rows (constant, slope for each swept parameter) whose minimum is a lower bound."""
        if self._planes is None:
            width = 1 + len(self.depends)
            if not self.samples:
                return np.eye(1, width) * NO_BOUND
            points = np.array(list(self.samples)).reshape(len(self.samples), -1)
            found = concave_hull(points[:, self.depends], np.array(list(self.samples.values())))
            self._planes = np.zeros((len(found), width))
            self._planes[:, np.append(True, self.depends)] = found
        return self._planes
