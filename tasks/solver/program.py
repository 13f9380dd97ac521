"""The constraints of a linear program, as plain arrays that can be shipped, hashed and sliced."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Program:
    """row_lower ≤ matrix @ x ≤ row_upper and lower ≤ x ≤ upper, with x whole where `integer` is set."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def columns(self) -> int:
        return len(self.lower)

    @property
    def binaries(self) -> Ints | None:
        """The integer columns that are not fixed, or None if one of them can take more than 0 and 1."""
        free = np.flatnonzero(self.integer & (self.lower < self.upper))
        return free if (self.lower[free] == 0).all() and (self.upper[free] == 1).all() else None

    def fixing(self, values: dict[int, float]) -> "Program":
        """The same program with some columns held at a value."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[list(values)] = upper[list(values)] = list(values.values())
        return replace(self, lower=lower, upper=upper)

    def bounding(self, column: int, low: float, high: float) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column], upper[column] = low, high
        return replace(self, lower=lower, upper=upper)

    def holding(self, rows: Ints, values: Floats) -> "Program":
        """The same program with some rows held equal to other values."""
        lower, upper = self.row_lower.copy(), self.row_upper.copy()
        lower[rows] = upper[rows] = values
        return replace(self, row_lower=lower, row_upper=upper)

    def part(self, rows: Ints, columns: Ints) -> "Program":
        return Program(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
        )

    def recession_cone(self, size: float = np.inf) -> "Program":
        """The directions, no longer than `size` in any column, in which a solution can go on for ever."""
        return Program(
            self.matrix,
            np.where(np.isfinite(self.row_lower), 0.0, -np.inf),
            np.where(np.isfinite(self.row_upper), 0.0, np.inf),
            np.where(np.isfinite(self.lower), 0.0, -size),
            np.where(np.isfinite(self.upper), 0.0, size),
            np.zeros(self.columns, bool),
        )

    def beside(self, other: "Program", entries: sparse.sparray) -> "Program":
        """Both programs as one. The other's columns have these entries in the first rows of this one."""
        link = sparse.vstack([entries, sparse.csr_array((self.rows - entries.shape[0], other.columns))])
        matrix = sparse.block_array([[self.matrix, link], [None, other.matrix]], format="csr")
        names = ("row_lower", "row_upper", "lower", "upper", "integer")
        return Program(matrix, *(np.append(getattr(self, name), getattr(other, name)) for name in names))

    def with_columns(self, entries: sparse.sparray) -> "Program":
        """Append continuous, non-negative columns."""
        count = entries.shape[1]
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, entries], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, bool)),
        )

    def with_rows(self, entries: sparse.sparray, lower: Floats, upper: Floats) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, entries], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )
