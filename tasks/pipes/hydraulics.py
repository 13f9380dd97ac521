"""Steady flows and pressures in trees and meshes."""

import math

import numpy as np

from heatsweep.tasks.pipes.compiling import compiled, inlined
from heatsweep.tasks.pipes.layout import FRICTION_STEPS, Pipes, PipeState

TOLERANCE = 1e-7
"""The last correction of any loop's flow, as a share of the largest flow on a loop."""
MOST_ROUNDS = 200


@compiled
def solve_flows(pipes: Pipes, state: PipeState, feed_kg_s: np.ndarray, draw_kg_s: np.ndarray) -> None:
    """Set the flows for what is fed in and drawn at each node, neither negative. The root makes up the difference."""
    start = pipes.start
    end = pipes.end
    outwards = pipes.outwards
    inlet = pipes.inlet
    flow = state.flow_kg_s
    beyond = state.scratch
    fed = state.feed_kg_s
    for node in range(len(outwards)):
        fed[node] = feed_kg_s[node]
        beyond[node] = draw_kg_s[node] - feed_kg_s[node]
    for pipe in pipes.looped:
        flow[pipe] = 0.0
    for place in range(len(outwards) - 1, 0, -1):
        node = outwards[place]
        pipe = inlet[node]
        flow[pipe] = beyond[node] if end[pipe] == node else -beyond[node]
        beyond[start[pipe] + end[pipe] - node] += beyond[node]
    fed[outwards[0]] += max(beyond[outwards[0]], 0.0)
    if len(pipes.looped):
        _balance_loops(pipes, flow, state.loop_kg_s)


@compiled
def solve_pressures(pipes: Pipes, state: PipeState) -> None:
    """Set the pressures that go with the flows. The ground is level."""
    start = pipes.start
    end = pipes.end
    outwards = pipes.outwards
    inlet = pipes.inlet
    pressure = state.pressure_pa
    friction = pipes.friction
    row = pipes.friction_row
    reynolds = pipes.reynolds_per_flow
    resistance = pipes.resistance
    flows = state.flow_kg_s
    for place in range(1, len(outwards)):
        node = outwards[place]
        pipe = inlet[node]
        flow = flows[pipe] if end[pipe] == node else -flows[pipe]
        drag, _ = _drag(friction, row[pipe], reynolds[pipe], abs(flow))
        pressure[node] = pressure[start[pipe] + end[pipe] - node] - resistance[pipe] * drag * flow


@inlined
def _drag(friction: np.ndarray, row: int, reynolds_per_flow: float, flow_kg_s: float) -> tuple[float, float]:
    """λ ṁ as in `water.gradient_pa_per_m`, from the table, and the slope of λ ṁ²."""
    place = min(math.sqrt(math.sqrt(reynolds_per_flow * flow_kg_s)) * FRICTION_STEPS, friction.shape[1] - 2.0)
    below = np.uint64(place)
    rise = friction[row, below + np.uint64(1)] - friction[row, below]
    turbulent = (friction[row, below] + (place - below) * rise) * flow_kg_s
    laminar = 64 / reynolds_per_flow
    return max(turbulent, laminar), 2 * turbulent + rise * place / 4 * flow_kg_s if turbulent > laminar else laminar


@compiled
def _balance_loops(pipes: Pipes, flow: np.ndarray, around: np.ndarray) -> None:
    """Newton's method on the flows around the loops, from those of the last step, until no loop has a pressure drop."""
    loops = pipes.loops
    looped = pipes.looped
    friction = pipes.friction
    row = pipes.friction_row
    reynolds = pipes.reynolds_per_flow
    resistance = pipes.resistance
    count = len(around)
    largest = 0.0
    for pipe in looped:
        largest = max(largest, abs(flow[pipe]))
    change = np.empty(count)
    slopes = np.empty((count, count))
    for loop in range(count):
        change[loop] = min(max(around[loop], -largest), largest)
        around[loop] = 0.0
    for rounds in range(MOST_ROUNDS):
        size = 0.0
        for loop in range(count):
            around[loop] += change[loop]
            size = max(size, abs(change[loop]))
            for place in range(len(looped)):
                flow[looped[place]] += loops[loop, place] * change[loop]
        if rounds and size <= TOLERANCE * largest:
            return
        change[:] = 0.0
        slopes[:] = 0.0
        for place in range(len(looped)):
            pipe = looped[place]
            drag, slope = _drag(friction, row[pipe], reynolds[pipe], abs(flow[pipe]))
            for loop in range(count):
                if loops[loop, place]:
                    signed = loops[loop, place] * resistance[pipe]
                    change[loop] -= signed * drag * flow[pipe]
                    for other in range(count):
                        slopes[loop, other] += signed * slope * loops[other, place]
        _solve_in_place(slopes, change)
        if rounds > 20:  # Full steps can leap to and fro over the bend between laminar and turbulent flow.
            for loop in range(count):
                change[loop] /= 2
    raise ArithmeticError("the flows around the network's loops do not settle")


@compiled
def _solve_in_place(matrix: np.ndarray, right: np.ndarray) -> None:
    """Gauss elimination of a small positive definite system, which costs less than a call to LAPACK."""
    count = len(right)
    for pivot in range(count):
        for row in range(pivot + 1, count):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            if factor:
                right[row] -= factor * right[pivot]
                for column in range(pivot, count):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(count - 1, -1, -1):
        for column in range(row + 1, count):
            right[row] -= matrix[row, column] * right[column]
        right[row] /= matrix[row, row]
