"""Pipe sizes from a target pressure loss and a catalogue."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heatsweep.tasks.pipes.layout import fill, lay_pipes
from heatsweep.tasks.pipes.water import ROUGHNESS_M, WATER, Water, gradient_pa_per_m


class Catalogue(NamedTuple):
    """Pipes by rising inner diameter."""

    names: tuple[str, ...]
    diameter_m: np.ndarray
    loss_w_m_k: np.ndarray


# fmt: off
_ROWS = (
    (20, 16.5, 0.100), (25, 20.9, 0.118), (32, 29.6, 0.128), (40, 35.5, 0.144), (50, 47.5, 0.159), (65, 63.3, 0.179),
    (80, 76.1, 0.188), (100, 99.9, 0.194), (125, 125.3, 0.223), (150, 152.3, 0.253), (175, 175.7, 0.268),
    (200, 201.1, 0.276), (225, 224.5, 0.292), (250, 253.0, 0.308), (300, 301.5, 0.324), (350, 333.2, 0.341),
    (400, 381.2, 0.357), (450, 431.8, 0.373), (500, 482.8, 0.390), (550, 533.6, 0.406), (600, 581.6, 0.422),
    (650, 631.6, 0.439), (700, 679.0, 0.455), (750, 730.0, 0.471), (800, 777.8, 0.488), (850, 828.8, 0.504),
    (900, 874.0, 0.520), (1000, 972.0, 0.537),
)
# fmt: on
CATALOGUE = Catalogue(
    tuple(f"DRE-{size}" for size, _, _ in _ROWS),
    np.array([diameter_mm / 1000 for _, diameter_mm, _ in _ROWS]),
    np.array([loss for _, _, loss in _ROWS]),
)
"""REHAU's pre-insulated pipes, as Vieth et al. list them in Table C.2."""


def design_flows(
    start: ArrayLike, end: ArrayLike, length_m: ArrayLike, draw_kg_s: ArrayLike, root: int = 0
) -> np.ndarray:
    """Each pipe's flow when the root feeds these draws; a negative draw is fed in. Loops share it as equal pipes do."""
    from heatsweep.tasks.pipes.hydraulics import solve_flows

    pipes = lay_pipes(start, end, length_m, 1.0, 0.0, root=root, cell_m=np.inf)
    state = fill(pipes, 0.0)
    draw = np.asarray(draw_kg_s, float)
    solve_flows(pipes, state, np.maximum(-draw, 0), np.maximum(draw, 0))
    return state.flow_kg_s


def size_pipes(
    flow_kg_s: ArrayLike,
    target_pa_per_m: float,
    catalogue: Catalogue = CATALOGUE,
    *,
    rounding: Literal["nearest", "up"] = "nearest",
    roughness_m: float = ROUGHNESS_M,
    water: Water = WATER,
) -> np.ndarray:
    """Each pipe's row in the catalogue: the diameter nearest to the one that meets the target, or the next larger.

    The loss falls as the diameter grows, so the ideal diameter lies above each one at which the loss is too high.
    """
    sizes = catalogue.diameter_m
    borders = (sizes[:-1] + sizes[1:]) / 2 if rounding == "nearest" else sizes[:-1]
    gradients = gradient_pa_per_m(np.asarray(flow_kg_s, float)[:, None], borders, roughness_m, water)
    return (gradients > target_pa_per_m).sum(axis=1)
