"""Random small MILPs, and the slow, plain way to solve them."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from heatsweep.tasks.solver.program import Program


def random_program(random, binaries, *, whole_up_to=1, pieces=2, size=6):
    """Feasible by construction: separate pieces, and columns that are open only if a binary is set."""
    columns = pieces * size
    blocks = [random.uniform(-1, 2, (size - 2, size)) * (random.random((size - 2, size)) < 0.6) for _ in range(pieces)]
    matrix = np.hstack([sparse.block_diag(blocks).toarray(), np.zeros((pieces * (size - 2), binaries))])
    inside = np.append(random.uniform(0, 3, columns), np.ones(binaries))
    activity = matrix @ inside
    is_equation = random.random(len(matrix)) < 0.3
    row_lower = np.where(is_equation, activity, activity - random.uniform(0, 2, len(matrix)))
    row_upper = np.where(is_equation, activity, np.where(random.random(len(matrix)) < 0.5, np.inf, activity + 2))
    gates = np.zeros((binaries, columns + binaries))
    for binary in range(binaries):
        gates[binary, [random.integers(columns), columns + binary]] = 1, -random.uniform(3, 8)
    return Program(
        sparse.csr_array(np.vstack([matrix, gates])),
        np.append(row_lower, np.full(binaries, -np.inf)),
        np.append(row_upper, np.zeros(binaries)),
        np.zeros(columns + binaries),
        np.append(random.uniform(4, 10, columns), np.full(binaries, float(whole_up_to))),
        np.arange(columns + binaries) >= columns,
    )


def cold_optimum(program, cost):
    """+inf if infeasible."""
    found = milp(
        cost,
        constraints=LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.integer,
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else np.inf


def is_feasible(program, x, tolerance=1e-6):
    activity = program.matrix @ x
    excess = [program.row_lower - activity, activity - program.row_upper, program.lower - x, x - program.upper]
    return np.concatenate([*excess, np.abs(x - x.round())[program.integer]]).max() < tolerance
