"""A network of pipes and the water in it, as arrays that compiled functions can take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heatsweep.tasks.pipes.water import ROUGHNESS_M, WATER, Water, turbulent_friction

FRICTION_STEPS = 10
"""The friction table has this many entries for each unit of Re^¼."""
FEWEST_CELLS = 3


class Pipes(NamedTuple):
    """One side of a network, supply or return. A flow is positive from a pipe's start to its end."""

    water: Water
    start: np.ndarray
    end: np.ndarray
    first_link: np.ndarray
    """The pipes at node n are `links[first_link[n]:first_link[n + 1]]`."""
    links: np.ndarray
    outwards: np.ndarray
    """The nodes along a spanning tree, the root first."""
    inlet: np.ndarray
    """For each node, the tree's pipe towards the root."""
    loops: np.ndarray
    """Loop × `looped`: 1 or −1 where the pipe runs with or against the loop. A tree has none."""
    looped: np.ndarray
    """The pipes that lie on any loop."""
    reynolds_per_flow: np.ndarray
    resistance: np.ndarray
    """Δp = resistance × λ ṁ²"""
    friction: np.ndarray
    """Turbulent λ by diameter and Re^¼."""
    friction_row: np.ndarray
    first_cell: np.ndarray
    """The control volumes of pipe p are `first_cell[p]:first_cell[p + 1]`, from its start to its end."""
    cell_kg: np.ndarray
    cooling_per_s: np.ndarray
    """U / (ρ A c): the rate at which water nears the soil's temperature."""
    junction_kg: np.ndarray


class PipeState(NamedTuple):
    """What `solve_flows`, `solve_pressures` and `carry_heat` change in place."""

    flow_kg_s: np.ndarray
    feed_kg_s: np.ndarray
    """What enters at each node, with what the root makes up."""
    pressure_pa: np.ndarray
    """At each node, above that at the root."""
    node_c: np.ndarray
    """The water that left each node during the last step."""
    cell_c: np.ndarray
    loop_kg_s: np.ndarray
    downstream: np.ndarray
    """The nodes, each after those that feed it."""
    rank: np.ndarray
    """Each node's place in `downstream`."""
    scratch: np.ndarray
    """One value for each node."""


def lay_pipes(
    start: ArrayLike,
    end: ArrayLike,
    length_m: ArrayLike,
    diameter_m: ArrayLike,
    loss_w_m_k: ArrayLike,
    *,
    root: int = 0,
    cell_m: float = 20.0,
    junction_m3: ArrayLike = 0.0,
    roughness_m: float = ROUGHNESS_M,
    water: Water = WATER,
) -> Pipes:
    """Pipes between the nodes 0, 1, 2 …, which must all be connected.

    `root` is the node that holds the pressure and makes up any difference between what is fed in and drawn.
    `cell_m` is the length of a control volume, and `junction_m3` the mixed volume at every node, or at each.
    """
    start = np.array(start, np.int64)
    end = np.array(end, np.int64)
    length, diameter, loss = (
        np.broadcast_to(given, start.shape).astype(float) for given in (length_m, diameter_m, loss_w_m_k)
    )
    if not len(start) or (start == end).any() or not ((length > 0) & (diameter > 0) & (loss >= 0)).all():
        raise ValueError(
            "a network needs pipes, each with two different ends, a length, a diameter and no negative loss"
        )
    ends = np.concatenate([start, end])
    first_link = np.concatenate([[0], np.bincount(ends).cumsum()])
    links = np.argsort(ends, kind="stable") % len(start)
    outwards, inlet = _spanning_tree(start, end, first_link, links, root)
    loops = _loops(start, end, inlet)
    looped = np.flatnonzero(loops.any(axis=0))
    sizes, friction_row = np.unique(diameter, return_inverse=True)
    reynolds = (np.arange(100 * FRICTION_STEPS + 2) / FRICTION_STEPS) ** 4
    cells = np.maximum(np.rint(length / cell_m).astype(np.int64), FEWEST_CELLS)
    water = Water(*map(float, water))
    kg_per_m = water.density_kg_m3 * np.pi / 4 * diameter**2
    return Pipes(
        water=water,
        start=start,
        end=end,
        first_link=first_link,
        links=links,
        outwards=outwards,
        inlet=inlet,
        loops=np.ascontiguousarray(loops[:, looped]),
        looped=looped,
        reynolds_per_flow=4 / (np.pi * water.viscosity_pa_s * diameter),
        resistance=8 * length / (water.density_kg_m3 * np.pi**2 * diameter**5),
        friction=turbulent_friction(reynolds, roughness_m / sizes[:, None]),
        friction_row=friction_row,
        first_cell=np.concatenate([[0], cells.cumsum()]),
        cell_kg=kg_per_m * length / cells,
        cooling_per_s=loss / (kg_per_m * water.heat_j_kg_k),
        junction_kg=water.density_kg_m3 * np.broadcast_to(junction_m3, inlet.shape).astype(float),
    )


def fill(pipes: Pipes, temperature_c: float) -> PipeState:
    """Water at rest, at one temperature."""
    nodes = len(pipes.outwards)
    return PipeState(
        flow_kg_s=np.zeros(len(pipes.start)),
        feed_kg_s=np.zeros(nodes),
        pressure_pa=np.zeros(nodes),
        node_c=np.full(nodes, float(temperature_c)),
        cell_c=np.full(pipes.first_cell[-1], float(temperature_c)),
        loop_kg_s=np.zeros(len(pipes.loops)),
        downstream=pipes.outwards.copy(),
        rank=np.argsort(pipes.outwards),
        scratch=np.zeros(nodes),
    )


def stored_j(pipes: Pipes, state: PipeState) -> float:
    """The heat in all pipes and junctions, above 0 °C."""
    in_pipes = np.repeat(pipes.cell_kg, np.diff(pipes.first_cell)) @ state.cell_c
    return float(pipes.water.heat_j_kg_k * (in_pipes + pipes.junction_kg @ state.node_c))


def _spanning_tree(
    start: np.ndarray, end: np.ndarray, first_link: np.ndarray, links: np.ndarray, root: int
) -> tuple[np.ndarray, np.ndarray]:
    inlet = np.full(len(first_link) - 1, -1)
    outwards = [root]
    for node in outwards:
        for pipe in links[first_link[node] : first_link[node + 1]]:
            other = start[pipe] + end[pipe] - node
            if other != root and inlet[other] < 0:
                inlet[other] = pipe
                outwards.append(other)
    if len(outwards) < len(inlet):
        raise ValueError(f"no pipes lead from node {root} to node {min(set(range(len(inlet))) - set(outwards))}")
    return np.array(outwards, np.int64), inlet


def _loops(start: np.ndarray, end: np.ndarray, inlet: np.ndarray) -> np.ndarray:
    """Each pipe outside the tree closes one loop: along it, back to the root, and out to its start."""
    closing = np.setdiff1d(np.arange(len(start)), inlet)
    loops = np.zeros((len(closing), len(start)))
    for loop, pipe in zip(loops, closing, strict=True):
        loop[pipe] = 1
        for node, inwards in ((end[pipe], 1), (start[pipe], -1)):
            while (step := inlet[node]) >= 0:
                loop[step] += inwards if start[step] == node else -inwards
                node = start[step] + end[step] - node
    return loops
