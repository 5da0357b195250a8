"""Linear algebra for matrices that are too large, or too few, for the lanes."""

import numpy as np

from ..arrays import Array

# From this size on, a second factorisation costs more than a call for each matrix.
LARGE = 24


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def solve_with_determinant(a: Array, b: Array) -> tuple[Array, Array]:
    """A⁻¹ B and log det A, for stacks of matrices."""
    if a.shape[-1] < LARGE:
        sign, size = np.linalg.slogdet(a)
        return np.linalg.solve(a, b), size + 1j * np.angle(sign)
    from scipy.linalg.lapack import zgetrf, zgetrs  # slow to import, and seldom needed

    x, log = np.empty(b.shape, complex), np.empty(len(a), complex)
    for i in range(len(a)):
        factors, rows, failure = zgetrf(a[i])  # zgesv would not factorise for a B without columns
        if failure:
            raise np.linalg.LinAlgError("Singular matrix")  # as NumPy's own does for the small ones
        x[i] = zgetrs(factors, rows, b[i])[0] if b.shape[2] else 0
        log[i] = np.log(factors.diagonal()).sum() + 1j * np.pi * (rows != np.arange(len(rows))).sum()
    return x, log


def block_diagonal(h: Array, e: Array) -> Array:
    """diag(h, e), for stacks of matrices too."""
    count = h.shape[-1]
    matrix = np.zeros((*h.shape[:-2], count + e.shape[-1], count + e.shape[-1]), complex)
    matrix[..., :count, :count], matrix[..., count:, count:] = h, e
    return matrix
