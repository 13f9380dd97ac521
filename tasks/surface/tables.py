"""A surface as Arrow tables, and back. The table `parts` has its plans, and the column `held` discrete parameters."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.surface import BlockPlans, BlockVectors, Nodes, Surface

Read = Callable[[str, Sequence[str] | None], pa.Table]
"""Gives one of the tables by name, with these columns or all."""


def as_lists(matrix: np.ndarray) -> pa.Array:
    return pa.LargeListArray.from_arrays(np.arange(len(matrix) + 1) * matrix.shape[1], matrix.ravel())


def as_matrix(lists: pa.ChunkedArray, width: int | None = None) -> Floats:
    values = lists.combine_chunks().flatten().to_numpy()
    return values.reshape(len(lists), len(values) // len(lists) if width is None else width)


def to_tables(surface: Surface) -> dict[str, pa.Table]:
    nodes = surface.nodes
    plans = surface.plans
    readings = {name: as_lists(values) for name, values in plans.readings.items()}
    tree = {
        "swept": surface.swept,
        "tolerance": surface.tolerance,
        "parent": nodes.parent.tolist(),
        "role": nodes.role.tolist(),
        "branched_on": nodes.branched_on.tolist(),
        "blocks": nodes.blocks,
        "block_keys": surface.block_keys,
        "block_depends": surface.block_depends.ravel().tolist(),
        "rays": surface.rays.ravel().tolist(),
    }
    rows = [surface.samples, surface.planes]
    bounds = {
        "is_plane": np.repeat([False, True], [len(vectors.block) for vectors in rows]),
        "block": np.concatenate([vectors.block for vectors in rows]),
        "held": as_lists(np.vstack([vectors.discrete for vectors in rows])),
        "values": as_lists(np.vstack([vectors.values for vectors in rows])),
    }
    return {
        "tree": pa.Table.from_pylist([tree]),
        "parts": pa.table({"block": plans.block, "costs": as_lists(plans.costs), "tie": plans.tie, **readings}),
        "bounds": pa.table(bounds),
    }


def from_tables(read: Read, readings: Sequence[str]) -> Surface:
    """Only the readings named are loaded."""
    tree = read("tree", None).to_pylist()[0]
    table = read("parts", ["block", "costs", "tie", *readings])
    values = {name: as_matrix(table[name]) for name in readings}
    plans = BlockPlans(table["block"].to_numpy(), as_matrix(table["costs"]), table["tie"].to_numpy(), values)
    swept = tree["swept"]
    width = plans.costs.shape[1]
    bounds = read("bounds", None)
    is_plane = bounds["is_plane"].to_numpy()
    arrays = (
        bounds["block"].to_numpy(),
        as_matrix(bounds["held"], width - 1 - swept),
        as_matrix(bounds["values"], 1 + swept),
    )
    return Surface(
        swept=swept,
        tolerance=tree["tolerance"],
        nodes=Nodes(np.array(tree["parent"]), np.array(tree["role"]), np.array(tree["branched_on"]), tree["blocks"]),
        block_keys=tree["block_keys"],
        block_depends=np.array(tree["block_depends"], bool).reshape(len(tree["block_keys"]), width - 1),
        plans=plans,
        samples=BlockVectors(*(array[~is_plane] for array in arrays)),
        planes=BlockVectors(*(array[is_plane] for array in arrays)),
        rays=np.array(tree["rays"], float).reshape(-1, width),
    )
