"""The state that constant flows and temperatures lead to."""

import numpy as np

from heatsweep.tasks.pipes.heat import carry_heat
from heatsweep.tasks.pipes.hydraulics import solve_flows, solve_pressures
from heatsweep.tasks.pipes.layout import Pipes, PipeState, fill

_FOR_EVER_S = 1e14


def steady_state(
    pipes: Pipes, feed_kg_s: np.ndarray, draw_kg_s: np.ndarray, feed_c: np.ndarray, soil_c: float
) -> PipeState:
    """One step so long that the water which was in the pipes before does not count."""
    state = fill(pipes, soil_c)
    solve_flows(pipes, state, feed_kg_s, draw_kg_s)
    solve_pressures(pipes, state)
    carry_heat(pipes, state, feed_c, float(soil_c), _FOR_EVER_S)
    return state
