"""Dispatch as one linear program in HiGHS: the slow, plain way to clear a market."""

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.highs import load
from heatsweep.tasks.solver.program import Program


def dispatch_lp(bids, offered_mw, demand_mw):
    """min Σ bid × output, with each step's outputs adding up to its demand. Not yet solved."""
    steps, plants = bids.shape
    balance = sparse.csr_array(sparse.kron(sparse.eye_array(steps), np.ones((1, plants))))
    program = Program(balance, demand_mw, demand_mw, np.zeros(bids.size), offered_mw.ravel(), np.zeros(bids.size, bool))
    return load(program, bids.ravel())


def solve(highs):
    """Each step's price, which is the dual of its balance, and the cost of all."""
    highs.run()
    assert highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return np.array(highs.getSolution().row_dual), highs.getObjectiveValue()
