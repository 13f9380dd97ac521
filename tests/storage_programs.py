"""A site with a lossy storage as a small program with both rules, and its optimum by trying every case."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Program
from random_programs import cold_optimum

HOURS = 3
BOUGHT, CHARGED, DISCHARGED, LEVEL = np.arange(4 * HOURS).reshape(4, HOURS)
CAPACITY = 4 * HOURS
BUILT = CAPACITY + 1
COLUMNS = BUILT + 1


def storage_program(load):
    """No row ties the capacity to its binary, or keeps the storage from charging and discharging at once."""
    column = np.eye(COLUMNS)
    balance = column[BOUGHT] - column[CHARGED] + column[DISCHARGED]
    level = column[np.roll(LEVEL, -1)] - column[LEVEL] - 0.8 * column[CHARGED] + column[DISCHARGED] / 0.8
    limits = column[np.append(LEVEL, CHARGED)] - column[CAPACITY]
    return Program(
        sparse.csr_array(np.vstack([balance, level, limits])),
        row_lower=np.concatenate([load, np.zeros(HOURS), np.full(2 * HOURS, -np.inf)]),
        row_upper=np.append(load, np.zeros(3 * HOURS)),
        lower=np.zeros(COLUMNS),
        upper=np.append(np.full(4 * HOURS, np.inf), [5.0, 1.0]),
        integer=np.arange(COLUMNS) == BUILT,
        indicators=np.array([[BUILT, CAPACITY]]),
        exclusive=np.column_stack([CHARGED, DISCHARGED]),
    )


def storage_cost(prices, fixed):
    return np.concatenate([prices, np.zeros(3 * HOURS), [0.05, fixed]])


def random_storage(seed):
    """Most prices are negative, so that waste pays."""
    random = np.random.default_rng(seed)
    program = storage_program(random.uniform(1, 3, HOURS))
    return program, storage_cost(random.uniform(-2, 0.5, HOURS), random.uniform(0.1, 4))


def enumerated_optimum(program, cost):
    """One LP without the storage, and one for each choice of directions with it."""
    cases = [(0, [CAPACITY]), *((1, list(closed)) for closed in itertools.product(*program.exclusive))]
    optima = []
    for built, closed in cases:
        lower = program.lower.copy()
        upper = program.upper.copy()
        lower[BUILT] = max(lower[BUILT], built)
        upper[BUILT] = min(upper[BUILT], built)
        upper[closed] = 0
        if (lower <= upper).all():
            optima.append(cold_optimum(replace(program, lower=lower, upper=upper, integer=lower < 0), cost))
    return min(optima)
