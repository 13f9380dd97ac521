"""Units for a program's rows and columns in which its entries lie near one."""

import numpy as np
from scipy import sparse

from heatsweep.tasks.solver.program import Floats, Program

_PASSES = 10


def scaled(program: Program) -> tuple[Program, Floats, Floats]:
    """The program with each row and each column multiplied by a factor, and those factors: x = factor × new x."""
    entries = program.matrix.tocoo()
    row, column, sizes = (own[entries.data != 0] for own in (entries.row, entries.col, np.abs(entries.data)))
    logs, of_row = np.log(sizes), np.zeros(program.rows)
    in_row = np.maximum(1, np.bincount(row, minlength=program.rows))
    in_column = np.maximum(1, np.bincount(column, minlength=program.columns))
    for _ in range(_PASSES):
        of_column = -np.bincount(column, logs + of_row[row], program.columns) / in_column
        of_row = -np.bincount(row, logs + of_column[column], program.rows) / in_row
    rows, columns = np.exp(of_row), np.exp(of_column)
    matrix = (sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(columns)).tocsr()
    bounds = program.row_lower * rows, program.row_upper * rows, program.lower / columns, program.upper / columns
    return Program(matrix, *bounds, program.integer), rows, columns
