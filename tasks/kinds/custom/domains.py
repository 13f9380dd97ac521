"""What a Pyomo model says of its variables besides their bounds, which a matrix of its constraints leaves out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.range import NumericRange
from scipy import sparse

from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.solver.program import Program

_SLACK = 1e-9
_REMEDY = 'or solve the model in a "function"'


@dataclass(frozen=True)
class Piece:
    """The values origin + step × n, for low ≤ n ≤ high."""

    origin: float
    step: float
    low: float
    high: float
    is_whole: bool
    """Whether n is a whole number."""

    @property
    def is_plain(self) -> bool:
        return self.step == 1 and (not self.is_whole or self.origin % 1 == 0)


def with_domains(program: Program, variables: list[Any]) -> Program:
    """The program in which each variable keeps to its domain. Columns that this takes follow the variables' own."""
    integer = program.integer.copy()
    restricted: dict[int, list[Piece]] = {}
    for column, variable in enumerate(variables):
        if _is_standard(variable.domain):
            continue
        pieces = _pieces(variable, program.lower[column], program.upper[column])
        if len(pieces) == 1 and pieces[0].is_plain and _fills(pieces[0], program.lower[column], program.upper[column]):
            integer[column] = pieces[0].is_whole
        else:
            integer[column] = False
            restricted[column] = pieces
    program = replace(program, integer=integer)
    return _choosing(program, restricted) if restricted else program


def _is_standard(domain: Any) -> bool:
    """Such as NonNegativeReals or Binary."""
    return domain is getattr(pyo, str(domain.name), None)


def _fills(piece: Piece, lower: float, upper: float) -> bool:
    if piece.is_whole:
        lower, upper = np.ceil(lower - _SLACK), np.floor(upper + _SLACK)
    return bool(piece.origin + piece.low <= lower and piece.origin + piece.high >= upper)


def _pieces(variable: Any, lower: float, upper: float) -> list[Piece]:
    """The parts of the domain that lie within the bounds."""
    what = f'the domain of "{variable.name}"'
    try:
        ranges = list(variable.domain.ranges())
    except Exception:  # Pyomo raises many kinds
        raise HeatsweepError(f"{what} cannot be listed; state it with constraints, {_REMEDY}") from None
    if not all(isinstance(part, NumericRange) for part in ranges):
        raise HeatsweepError(f"{what} holds something that is not a number")
    pieces = [piece for part in ranges if (piece := _piece(part, lower, upper))]
    if not pieces:
        raise HeatsweepError(f"{what} has no value within its bounds")
    if len(pieces) > 1 and not all(math.isfinite(piece.high - piece.low) for piece in pieces):
        raise HeatsweepError(f"{what} has several parts, so the variable needs a lower and an upper bound")
    for part in (part for part in ranges if not part.step):
        for end, is_closed in zip((part.start, part.end), part.closed, strict=True):
            if not is_closed and math.isfinite(end) and lower < end < upper and end not in variable.domain:
                raise HeatsweepError(f"{what} comes up to {end:g} but leaves it out; use closed ranges, {_REMEDY}")
    return pieces


def _piece(part: Any, lower: float, upper: float) -> Piece | None:
    first, last = sorted((part.start, part.end))
    low, high = max(first, lower), min(last, upper)
    if not part.step:
        return Piece(0.0, 1.0, low, high, is_whole=False) if low <= high else None
    step = abs(part.step)
    low = np.ceil((low - part.start) / step - _SLACK)
    high = np.floor((high - part.start) / step + _SLACK)
    return Piece(part.start, step, low, high, is_whole=True) if low <= high else None


def _choosing(program: Program, restricted: dict[int, list[Piece]]) -> Program:
    """x = Σ origin[i] × z[i] + step[i] × n[i], with Σ z[i] = 1, z binary, and low[i] × z[i] ≤ n[i] ≤ high[i] × z[i]."""
    columns: list[tuple[float, float, bool]] = []
    rows: list[tuple[dict[int, float], float, float]] = []

    def add_column(low: float, high: float, is_whole: bool) -> int:
        columns.append((low, high, is_whole))
        return program.columns + len(columns) - 1

    for x, pieces in restricted.items():
        if len(pieces) == 1:
            n = add_column(pieces[0].low, pieces[0].high, pieces[0].is_whole)
            rows.append(({x: 1, n: -pieces[0].step}, pieces[0].origin, pieces[0].origin))
            continue
        value = {x: 1.0}
        choice = {}
        for piece in pieces:
            z = add_column(0, 1, True)
            choice[z] = 1.0
            value[z] = -(piece.origin + piece.step * piece.low)
            if span := piece.high - piece.low:  # n counts from the piece's lowest value
                n = add_column(0, span, piece.is_whole)
                value[n] = -piece.step
                rows.append(({n: 1, z: -span}, -np.inf, 0))
        rows += [(value, 0, 0), (choice, 1, 1)]
    lower, upper, integer = map(np.array, zip(*columns, strict=True))
    added = Program(sparse.csr_array((0, len(columns))), np.zeros(0), np.zeros(0), lower, upper, integer)
    program = program.beside(added, sparse.csr_array((0, len(columns))))
    matrix = sparse.dok_array((len(rows), program.columns))
    for row, (entries, _, _) in enumerate(rows):
        for column, entry in entries.items():
            matrix[row, column] = entry
    return program.with_rows(matrix.tocsr(), np.array([row[1] for row in rows]), np.array([row[2] for row in rows]))
