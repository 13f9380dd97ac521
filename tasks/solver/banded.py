"""Newton steps for a long chain of hours that a few capacities tie together.

The program is rewritten as A z = b, G z ≤ h, with z = (x, y): y are the few columns that appear in many rows, and each
row of G holds at most one x. A step solves  Gᵀ W G z + Aᵀ v = p,  A z = q.  In Gᵀ W G, the part for x is a diagonal D,
and an x with a capacity limit moves with its y by a factor F. Eliminating x, and then v, leaves

    L Lᵀ = Aₓ D⁻¹ Aₓᵀ        banded, but for the few rows that sum over many hours
    E = L⁻¹ (A_y − Aₓ F)
    (C + Eᵀ E) y = …         the Schur complement, as small as y; C is what is left of Gᵀ W G for y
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
_DAMPING = 1e-7
_ROW_DAMPING = 1e-15
_SUM_DAMPING = 1e-14

Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""(p, q) → (z, v) with Gᵀ W G z + Aᵀ v = p and A z = q."""


class NotBanded(Exception):
    pass


class _Cholesky:
    """The Cholesky factor L of [[B, side], [sideᵀ, corner]], where B is given by its lower band."""

    def __init__(self, band: Floats, side: Floats, corner: Floats) -> None:
        band[0] += _ROW_DAMPING * (1 + band[0])
        self._band = linalg.cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
        self._side = self._solve_band(side, "N")
        damping = np.diag(_SUM_DAMPING * (1 + corner.diagonal()))
        self._corner = np.linalg.cholesky(corner + damping - self._side.T @ self._side)

    def _solve_band(self, right: Floats, transposed: str) -> Floats:
        return linalg.lapack.dtbtrs(self._band, right, uplo="L", trans=transposed)[0] if right.size else right

    def forward(self, right: Floats) -> Floats:
        """L⁻¹ right"""
        head = self._solve_band(right[: len(self._side)], "N")
        tail = np.linalg.solve(self._corner, right[len(head) :] - self._side.T @ head)
        return np.concatenate([head, tail])

    def backward(self, right: Floats) -> Floats:
        """L⁻ᵀ right"""
        tail = np.linalg.solve(self._corner.T, right[len(self._side) :])
        head = self._solve_band(right[: len(self._side)] - self._side @ tail, "T")
        return np.concatenate([head, tail])


class Banded:
    """`columns` says where the program's columns are in z; the others are slacks.

    The program's `rows` are those of A, in that order, and its `limits` the first of G.
    """

    def __init__(self, program: Program) -> None:
        matrix = program.matrix.tocsr()
        is_border = np.diff(matrix.tocsc().indptr) > _MOST_ENTRIES
        inner = matrix[:, ~is_border]
        border = matrix[:, is_border]
        if border.shape[1] > _MOST_BORDER:
            raise NotBanded
        self._find_limits(program, inner, border)
        self._order_rows(program, inner)

        # A z = b: a row that is no equation gets a slack, which takes its bounds.
        row_lower = program.row_lower[self.rows]
        row_upper = program.row_upper[self.rows]
        ranged = row_lower < row_upper
        slacks = -sparse.eye_array(len(self.rows), format="csc")[:, ranged]
        self._a_x = sparse.hstack([inner[self.rows], slacks], format="csr")
        self._a_y = border[self.rows].toarray()
        self._x_count = self._a_x.shape[1]
        self.a = sparse.hstack([self._a_x, border[self.rows]], format="csr")
        self.b = np.where(ranged, 0, row_lower)
        self.columns = np.where(is_border, self._x_count + is_border.cumsum(), (~is_border).cumsum()) - 1

        # G z ≤ h: the capacity limits, then the finite lower bounds, then the finite upper bounds.
        lower = np.concatenate([program.lower[~is_border], row_lower[ranged], program.lower[is_border]])
        upper = np.concatenate([program.upper[~is_border], row_upper[ranged], program.upper[is_border]])
        has_lower = np.isfinite(lower)
        has_upper = np.isfinite(upper)
        identity = sparse.eye_array(len(lower), format="csr")
        no_slacks = sparse.csr_array((len(self.limits), slacks.shape[1]))
        limit_rows = sparse.hstack([inner[self.limits], no_slacks, border[self.limits]])
        self.g = sparse.vstack([limit_rows, -identity[has_lower], identity[has_upper]], format="csr")
        self.h = np.concatenate([program.row_upper[self.limits], -lower[has_lower], upper[has_upper]])
        self._bounded = np.concatenate([np.flatnonzero(has_lower), np.flatnonzero(has_upper)])

        self._a_x_t = self._a_x.T.tocsr()
        self._sums_t = self._a_x[self._band_rows :].T.tocsr()
        self._index_band()
        self._index_coupling()

    def _find_limits(self, program: Program, inner: sparse.csr_array, border: sparse.csr_array) -> None:
        """A capacity limit is a row  on_x × x + on_y × y ≤ h.  Each x may have one; further ones go into A."""
        has_one_of_each = (np.diff(inner.indptr) == 1) & (np.diff(border.indptr) == 1)
        has_only_upper = np.isinf(program.row_lower) & np.isfinite(program.row_upper)
        candidates = np.flatnonzero(has_one_of_each & has_only_upper)
        self._limited, first = np.unique(inner[candidates].indices, return_index=True)
        self.limits = candidates[first]
        self._limiting = border[self.limits].indices
        self._on_x = inner[self.limits].data
        self._on_y = border[self.limits].data

    def _order_rows(self, program: Program, inner: sparse.csr_array) -> None:
        """Rows that share a column come near each other, and the long sums last."""
        sums = np.flatnonzero(np.diff(inner.indptr) > _MOST_ENTRIES)
        short = np.setdiff1d(np.arange(program.rows), np.append(self.limits, sums))
        if not short.size or len(sums) > _MOST_BORDER:
            raise NotBanded
        sizes = abs(inner[short])
        order = reverse_cuthill_mckee((sizes @ sizes.T).tocsr(), symmetric_mode=True)
        self._band_rows = len(short)
        self.rows = np.append(short[order], sums)

    def _index_band(self) -> None:
        """`_band` @ d is the lower band of Aₓ diag(d) Aₓᵀ, flattened: each pair of entries in a column adds to it."""
        by_column = self._a_x[: self._band_rows].tocsc()
        row = by_column.indices.astype(np.intp)
        column = np.repeat(np.arange(self._x_count), np.diff(by_column.indptr))
        in_column = sparse.csr_array((np.ones(len(column)), (np.arange(len(column)), column)))
        one, other = (in_column @ in_column.T).nonzero()
        is_lower = row[one] >= row[other]
        one = one[is_lower]
        other = other[is_lower]
        offset = row[one] - row[other]
        self._width = int(offset.max(initial=0)) + 1
        if self._width > _MOST_BAND:
            raise NotBanded
        place = row[other] * self._width + offset
        products = by_column.data[one] * by_column.data[other]
        shape = self._band_rows * self._width, self._x_count
        self._band = sparse.csc_array((products, (place, column[one])), shape=shape)

    def _index_coupling(self) -> None:
        """`_coupling` @ f is Aₓ F, flattened by column, where F has each limit's f at its (x, y)."""
        entries = self._a_x[:, self._limited].tocoo()
        place = self._limiting[entries.col].astype(np.intp) * len(self.rows) + entries.row
        shape = self._a_y.size, len(self._limited)
        self._coupling = sparse.csc_array((entries.data, (place, entries.col)), shape=shape)

    def factor(self, weights: Floats) -> Newton:
        """For W = diag(weights). Raises `LinAlgError` where rounding has left it singular."""
        count = self._x_count
        limited = self._limited
        limiting = self._limiting
        rows, border = self._a_y.shape
        of_limits = weights[: len(limited)]
        of_bounds = weights[len(limited) :]
        diagonal = np.bincount(self._bounded, of_bounds, count + border) + _DAMPING
        before = diagonal[limited]
        after = before + of_limits * self._on_x**2
        diagonal[limited] = after
        follows = of_limits * self._on_x * self._on_y / after  # F
        # Written as a product, as the usual difference of two large terms would lose all its digits.
        corner = diagonal[count:] + np.bincount(limiting, of_limits * self._on_y**2 * (before / after), border)
        inverse = 1 / diagonal[:count]
        with_sums = self._a_x @ (self._sums_t * inverse[:, None]).toarray()
        band = (self._band @ inverse).reshape(-1, self._width).T
        cholesky = _Cholesky(band, side=with_sums[: self._band_rows], corner=with_sums[self._band_rows :])
        edge = cholesky.forward(self._a_y - (self._coupling @ follows).reshape(border, rows).T)  # E
        schur = np.diag(corner) + edge.T @ edge

        def newton(p: Floats, q: Floats) -> tuple[Floats, Floats]:
            half = cholesky.forward(q - self._a_x @ (inverse * p[:count]))
            p_y = p[count:] - np.bincount(limiting, follows * p[limited], border)
            y = np.linalg.solve(schur, p_y + half @ edge)
            v = cholesky.backward(edge @ y - half)
            x = inverse * (p[:count] - self._a_x_t @ v)
            x[limited] -= follows * y[limiting]
            return np.concatenate([x, y]), v

        return newton
