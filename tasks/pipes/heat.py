"""Heat carried through pipes and mixed at junctions.

A pipe is a row of control volumes. In each step its water moves on by ṁ Δt, however many volumes that is, and is
averaged over the volumes again; every parcel cools for the time that it spent in the pipe. This conserves energy at
any step, delays by volume ÷ flow, and for short steps becomes ρ V c dT/dt = ṁ c (T_in − T) − U ℓ (T − T_soil).
"""

import math

import numpy as np

from heatsweep.tasks.pipes.compiling import compiled, inlined
from heatsweep.tasks.pipes.layout import Pipes, PipeState

STILL_KG_S = 1e-12
"""Smaller flows are rounding errors."""


@compiled
def carry_heat(pipes: Pipes, state: PipeState, feed_c: np.ndarray, soil_c: float, step_s: float) -> float:
    """Advance the temperatures by one step at the flows last solved. Returns the heat lost to the soil, in J.

    `feed_c` is the temperature of what enters at each node. A junction without volume or flow shows the temperature
    of the water that stands next to it.
    """
    _order_nodes(pipes, state)
    start = pipes.start
    end = pipes.end
    first_link = pipes.first_link
    links = pipes.links
    first_cell = pipes.first_cell
    cell_kg = pipes.cell_kg
    cooling = pipes.cooling_per_s
    junction_kg = pipes.junction_kg
    flows = state.flow_kg_s
    fed = state.feed_kg_s
    node_c = state.node_c
    cell_c = state.cell_c
    lost = 0.0
    for node in state.downstream:
        mass = fed[node] * step_s
        heat = junction_kg[node] * node_c[node] + (mass * feed_c[node] if mass else 0.0)
        mass += junction_kg[node]
        beside = 0.0
        for link in range(first_link[node], first_link[node + 1]):
            pipe = links[link]
            first = first_cell[pipe]
            cells = first_cell[pipe + 1] - first_cell[pipe]
            ends_here = end[pipe] == node
            arriving = flows[pipe] if ends_here else -flows[pipe]
            if arriving > STILL_KG_S:
                inlet, way = (first, 1) if ends_here else (first + cells - 1, -1)
                entering = node_c[start[pipe] + end[pipe] - node] - soil_c
                moved = arriving * step_s / cell_kg[pipe]
                out, gone = _move(cell_c, inlet, way, cells, moved, entering, soil_c, cooling[pipe] * step_s)
                mass += arriving * step_s
                heat += (out + moved * soil_c) * cell_kg[pipe]
                lost += gone * cell_kg[pipe]
            elif ends_here and arriving >= -STILL_KG_S:
                share = 1 - _left(cooling[pipe] * step_s)
                for cell in range(first, first + cells):
                    fall = share * (cell_c[cell] - soil_c)
                    cell_c[cell] -= fall
                    lost += fall * cell_kg[pipe]
            if not mass:
                beside += cell_c[first + cells - 1 if ends_here else first]
        node_c[node] = heat / mass if mass else beside / (first_link[node + 1] - first_link[node])
    return lost * pipes.water.heat_j_kg_k


@inlined
def _left(cooling: float) -> float:
    """exp(−cooling), which is nearly always close to 1."""
    return (
        1 - cooling * (1 - cooling * (1 / 2 - cooling * (1 / 6 - cooling / 24)))
        if cooling < 0.05
        else math.exp(-cooling)
    )


@inlined
def _move(
    cell_c: np.ndarray, inlet: int, way: int, cells: int, moved: float, entering: float, soil_c: float, cooling: float
) -> tuple[float, float]:
    """Move a pipe's water on by `moved` cells. Returns what left and what was lost, in cells × K above the soil."""
    whole = int(min(moved, cells))
    part = moved - whole
    half = _left(cooling / (2 * moved)) if whole else 1.0  # what is left after half a cell
    out = lost = 0.0
    left = 1.0
    for passed in range(whole):
        leaving = cell_c[np.uint64(inlet + way * (cells - 1 - passed))] - soil_c
        out += leaving * left * half
        lost += leaving * (1 - left * half)
        left *= half * half
    if whole == cells:
        out += part * entering * left
        lost += part * entering * (1 - left)
    else:
        half_part = _left(cooling * part / (2 * moved))
        split = left * half_part
        stayed = left * half_part * half_part
        ahead = cell_c[np.uint64(inlet + way * (cells - 1 - whole))] - soil_c
        out += part * ahead * split
        lost += part * (ahead + entering) * (1 - split)
        for place in range(cells - 1, whole, -1):
            behind = cell_c[np.uint64(inlet + way * (place - whole - 1))] - soil_c
            mixed = ahead + part * (behind - ahead)
            cell_c[np.uint64(inlet + way * place)] = soil_c + mixed * stayed
            lost += mixed * (1 - stayed)
            ahead = behind
        cell_c[np.uint64(inlet + way * whole)] = soil_c + (1 - part) * ahead * stayed + part * entering * split
        lost += (1 - part) * ahead * (1 - stayed)
    left = half
    for place in range(whole):
        cell_c[np.uint64(inlet + way * place)] = soil_c + entering * left
        lost += entering * (1 - left)
        left *= half * half
    return out, lost


@compiled
def _order_nodes(pipes: Pipes, state: PipeState) -> None:
    """Sort the nodes along the flow, unless their order still holds."""
    start = pipes.start
    end = pipes.end
    flows = state.flow_kg_s
    rank = state.rank
    downstream = state.downstream
    holds = True
    for pipe in range(len(flows)):
        holds &= (flows[pipe] if rank[start[pipe]] < rank[end[pipe]] else -flows[pipe]) >= -STILL_KG_S
    if holds:
        return
    waiting = state.scratch
    waiting[:] = 0
    for pipe in range(len(flows)):
        if abs(flows[pipe]) > STILL_KG_S:
            waiting[end[pipe] if flows[pipe] > 0 else start[pipe]] += 1
    count = 0
    for node in range(len(rank)):
        if not waiting[node]:
            downstream[count] = node
            count += 1
    for place in range(len(rank)):
        if place == count:  # Water cannot circle by itself: this is a rounding error in a loop that stands still.
            downstream[count] = _least_fed(pipes, flows, waiting)
            waiting[downstream[count]] = 0
            count += 1
        node = downstream[place]
        rank[node] = place
        for link in range(pipes.first_link[node], pipes.first_link[node + 1]):
            pipe = pipes.links[link]
            other = start[pipe] + end[pipe] - node
            if (flows[pipe] if start[pipe] == node else -flows[pipe]) > STILL_KG_S and waiting[other]:
                waiting[other] -= 1
                if not waiting[other]:
                    downstream[count] = other
                    count += 1


@compiled
def _least_fed(pipes: Pipes, flows: np.ndarray, waiting: np.ndarray) -> int:
    """Of the nodes that wait for others, the one that gets least from them."""
    inflow = np.zeros(len(waiting))
    for pipe in range(len(flows)):
        if waiting[pipes.start[pipe]] and waiting[pipes.end[pipe]]:
            inflow[pipes.end[pipe] if flows[pipe] > 0 else pipes.start[pipe]] += abs(flows[pipe])
    least = -1
    for node in range(len(waiting)):
        if waiting[node] and (least < 0 or inflow[node] < inflow[least]):
            least = node
    return least
