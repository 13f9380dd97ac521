"""Newton steps for a long chain of hours that a few capacities tie together.

The program is rewritten as A z = b, G z ≤ h, with z = (x, y): y are the few columns that appear in many rows, and each
row of G holds at most one x. Eliminating x then leaves a banded matrix, bordered by y and by the few rows that sum over
many hours.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from heatsweep.tasks.solver.program import Floats, Program

_MOST_ENTRIES = 50
"""In a column of x, or in a row of the band."""
_MOST_BORDER = 100
_MOST_BAND = 100
_DAMPING, _ROW_DAMPING, _SUM_DAMPING = 1e-7, 1e-15, 1e-14

Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""(p, q) → (z, v) with Gᵀ W G z + Aᵀ v = p and A z = q."""


class NotBanded(Exception):
    pass


class _Root:
    """The Cholesky factor L of [[B, side], [sideᵀ, corner]], where B is given by its lower band."""

    def __init__(self, band: Floats, side: Floats, corner: Floats) -> None:
        band[0] += _ROW_DAMPING * (1 + band[0])
        self._band = linalg.cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
        self._side = self._through(side, "N")
        damping = np.diag(_SUM_DAMPING * (1 + corner.diagonal()))
        self._corner = np.linalg.cholesky(corner + damping - self._side.T @ self._side)

    def _through(self, right: Floats, transposed: str) -> Floats:
        return linalg.lapack.dtbtrs(self._band, right, uplo="L", trans=transposed)[0] if right.size else right

    def forward(self, right: Floats) -> Floats:
        """L⁻¹ right"""
        head = self._through(right[: len(self._side)], "N")
        return np.concatenate([head, np.linalg.solve(self._corner, right[len(head) :] - self._side.T @ head)])

    def backward(self, right: Floats) -> Floats:
        """L⁻ᵀ right"""
        tail = np.linalg.solve(self._corner.T, right[len(self._side) :])
        return np.concatenate([self._through(right[: len(self._side)] - self._side @ tail, "T"), tail])


class Banded:
    """`columns` says where the program's columns are in z; the others are slacks.

    The program's `rows` are those of A, in that order, and its `limits` the first of G.
    """

    def __init__(self, program: Program) -> None:
        matrix = program.matrix.tocsr()
        is_border = np.diff(matrix.tocsc().indptr) > _MOST_ENTRIES
        inner, border = matrix[:, ~is_border], matrix[:, is_border]
        if border.shape[1] > _MOST_BORDER:
            raise NotBanded
        # A capacity limit: one x, one y, and an upper bound. Each x may have one; any other row gets a slack.
        fits = (np.diff(inner.indptr) == 1) & (np.diff(border.indptr) == 1) & np.isinf(program.row_lower)
        limits = np.flatnonzero(fits & np.isfinite(program.row_upper))
        self._limited, first = np.unique(inner[limits].indices, return_index=True)
        self.limits = limits = limits[first]
        self._on_x, self._on_y, self._limiting = inner[limits].data, border[limits].data, border[limits].indices
        sums = np.flatnonzero(np.diff(inner.indptr) > _MOST_ENTRIES)
        rows = np.setdiff1d(np.arange(program.rows), np.append(limits, sums))
        if not rows.size or len(sums) > _MOST_BORDER:
            raise NotBanded
        rows = rows[reverse_cuthill_mckee((abs(inner[rows]) @ abs(inner[rows]).T).tocsr(), symmetric_mode=True)]
        self._banded, self.rows = len(rows), (rows := np.append(rows, sums))
        low, high = program.row_lower[rows], program.row_upper[rows]
        ranged = low < high
        slacks = -sparse.eye_array(len(rows), format="csc")[:, ranged]
        self._a_x = sparse.hstack([inner[rows], slacks], format="csr")
        self._a_y, self._count = border[rows].toarray(), self._a_x.shape[1]
        self.a, self.b = sparse.hstack([self._a_x, border[rows]], format="csr"), np.where(ranged, 0, low)
        self.columns = np.where(is_border, self._count + is_border.cumsum(), (~is_border).cumsum()) - 1

        lower = np.concatenate([program.lower[~is_border], low[ranged], program.lower[is_border]])
        upper = np.concatenate([program.upper[~is_border], high[ranged], program.upper[is_border]])
        each, below, above = sparse.eye_array(len(lower), format="csr"), np.isfinite(lower), np.isfinite(upper)
        capped = sparse.hstack([inner[limits], sparse.csr_array((len(limits), slacks.shape[1])), border[limits]])
        self.g = sparse.vstack([capped, -each[below], each[above]], format="csr")
        self.h = np.concatenate([program.row_upper[limits], -lower[below], upper[above]])
        self._bounded = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self._a_x_t, self._sums_t = self._a_x.T.tocsr(), self._a_x[self._banded :].T.tocsr()
        self._index_band()

    def _index_band(self) -> None:
        """`_band` @ d is the lower band of A diag(d) Aᵀ, and `_pushed` @ f the product of A and the limits' f."""
        by_column, rows = self._a_x[: self._banded].tocsc(), self._banded
        column = np.repeat(np.arange(self._count), np.diff(by_column.indptr))
        entries = sparse.csr_array((np.ones(len(column)), (np.arange(len(column)), column)))
        one, other = (entries @ entries.T).nonzero()
        offset = by_column.indices[one].astype(np.intp) - by_column.indices[other]
        one, other, offset = one[offset >= 0], other[offset >= 0], offset[offset >= 0]
        self._width = int(offset.max(initial=0)) + 1
        if self._width > _MOST_BAND:
            raise NotBanded
        places = by_column.indices[other].astype(np.intp) * self._width + offset, column[one]
        products = by_column.data[one] * by_column.data[other]
        self._band = sparse.csc_array((products, places), shape=(rows * self._width, self._count))
        own = self._a_x[:, self._limited].tocoo()
        places = self._limiting[own.col].astype(np.intp) * len(self.rows) + own.row, own.col
        self._pushed = sparse.csc_array((own.data, places), shape=(self._a_y.size, len(self._limited)))

    def factor(self, weights: Floats) -> Newton:
        """For W = diag(weights). Raises `LinAlgError` where rounding has left it singular."""
        count, limited, limiting = self._count, self._limited, self._limiting
        rows, border = self._a_y.shape
        of_limits, of_bounds = weights[: len(limited)], weights[len(limited) :]
        diagonal = np.bincount(self._bounded, of_bounds, count + border) + _DAMPING
        before = diagonal[limited]
        diagonal[limited] = after = before + of_limits * self._on_x**2
        follows = of_limits * self._on_x * self._on_y / after
        # Written as a product, as the usual difference of two large terms would lose all its digits.
        corner = diagonal[count:] + np.bincount(limiting, of_limits * self._on_y**2 * (before / after), border)
        inverse = 1 / diagonal[:count]
        with_sums = self._a_x @ (self._sums_t * inverse[:, None]).toarray()
        root = _Root((self._band @ inverse).reshape(-1, self._width).T, *np.split(with_sums, [self._banded]))
        edge = root.forward(self._a_y - (self._pushed @ follows).reshape(border, rows).T)
        schur = np.diag(corner) + edge.T @ edge

        def newton(p: Floats, q: Floats) -> tuple[Floats, Floats]:
            half = root.forward(q - self._a_x @ (inverse * p[:count]))
            y = np.linalg.solve(schur, p[count:] - np.bincount(limiting, follows * p[limited], border) + half @ edge)
            v = root.backward(edge @ y - half)
            x = inverse * (p[:count] - self._a_x_t @ v)
            x[limited] -= follows * y[limiting]
            return np.concatenate([x, y]), v

        return newton
