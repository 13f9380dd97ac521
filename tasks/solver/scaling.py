"""Units for a program's rows and columns in which its entries lie near one.

The factors r and c minimise Σ log² |rᵢ aᵢⱼ cⱼ| (Curtis and Reid), here by solving for c and r in turn.
"""

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Floats, Program

_PASSES = 10


def scaled(program: Program) -> tuple[Program, Floats, Floats]:
    """The program with each row and each column multiplied by a factor, and those factors: x = factor × new x."""
    entries = program.matrix.tocoo()
    is_entry = entries.data != 0
    row = entries.row[is_entry]
    column = entries.col[is_entry]
    sizes = np.abs(entries.data[is_entry])
    logs = np.log(sizes)
    of_row = np.zeros(program.rows)
    in_row = np.maximum(1, np.bincount(row, minlength=program.rows))
    in_column = np.maximum(1, np.bincount(column, minlength=program.columns))
    for _ in range(_PASSES):
        of_column = -np.bincount(column, logs + of_row[row], program.columns) / in_column
        of_row = -np.bincount(row, logs + of_column[column], program.rows) / in_row
    rows = np.exp(of_row)
    columns = np.exp(of_column)
    matrix = (sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(columns)).tocsr()
    bounds = program.row_lower * rows, program.row_upper * rows, program.lower / columns, program.upper / columns
    return Program(matrix, *bounds, program.integer), rows, columns
