"""Linear algebra on lane matrices: eight small problems at once."""

from typing import Any

import numpy as np

from ..arrays import Array
from .compiler import helper
from .elementary import logarithm
from .lanes import (
    WIDE_REGISTERS,
    WIDTH,
    get,
    larger,
    least,
    less_product,
    norm,
    put,
    real_reciprocal,
    reciprocal,
    spread,
    times_real,
)

Span = tuple[int, int]
# Pivots applied in one pass over the rest of a matrix: their rows stay in the second-level cache.
PANEL = 8


@helper
def new_matrices(count: int, rows: int, columns: int) -> Array:
    """Each vector fills one cache line. In numba's own arrays it may lie across two."""
    size = count * rows * columns * 2 * WIDTH
    room = np.empty(size + WIDTH)
    first = -np.intp(room.ctypes.data // 8) % WIDTH
    return room[first : first + size].reshape((count, rows, columns, 2 * WIDTH))


@helper
def new_matrix(rows: int, columns: int) -> Array:
    return new_matrices(1, rows, columns)[0]


@helper
def _subtract_in_pairs(out: Array, a: Array, b: Array, rows: Span, columns: Span, inner: Span) -> None:
    for i0 in range(rows[0], rows[1] if inner[1] > inner[0] else 0, 2):
        i1 = min(i0 + 1, rows[1] - 1)
        for j in range(columns[0], columns[1]):
            s0, s1 = get(out, i0, j), get(out, i1, j)
            for k in range(inner[0], inner[1]):
                factor = get(b, k, j)
                s0, s1 = less_product(s0, get(a, i0, k), factor), less_product(s1, get(a, i1, k), factor)
            put(out, i0, j, s0)
            put(out, i1, j, s1)


@helper
def _subtract_in_tiles(out: Array, a: Array, b: Array, rows: Span, columns: Span, inner: Span) -> None:
    for i0 in range(rows[0], rows[1] if inner[1] > inner[0] else 0, 4):
        i1, i2, i3 = min(i0 + 1, rows[1] - 1), min(i0 + 2, rows[1] - 1), min(i0 + 3, rows[1] - 1)
        for j0 in range(columns[0], columns[1], 2):
            j1 = min(j0 + 1, columns[1] - 1)
            s00, s10, s20, s30 = get(out, i0, j0), get(out, i1, j0), get(out, i2, j0), get(out, i3, j0)
            s01, s11, s21, s31 = get(out, i0, j1), get(out, i1, j1), get(out, i2, j1), get(out, i3, j1)
            for k in range(inner[0], inner[1]):
                b0, b1 = get(b, k, j0), get(b, k, j1)
                a0, a1, a2, a3 = get(a, i0, k), get(a, i1, k), get(a, i2, k), get(a, i3, k)
                s00, s01 = less_product(s00, a0, b0), less_product(s01, a0, b1)
                s10, s11 = less_product(s10, a1, b0), less_product(s11, a1, b1)
                s20, s21 = less_product(s20, a2, b0), less_product(s21, a2, b1)
                s30, s31 = less_product(s30, a3, b0), less_product(s31, a3, b1)
            put(out, i0, j0, s00)
            put(out, i1, j0, s10)
            put(out, i2, j0, s20)
            put(out, i3, j0, s30)
            put(out, i0, j1, s01)
            put(out, i1, j1, s11)
            put(out, i2, j1, s21)
            put(out, i3, j1, s31)


# out −= a b on these ranges of indices. As many entries as fit stay in registers: 4 × 2, or 2 × 1.
# At a ragged end the last row or column is repeated. Both ways give the same bits.
subtract_product = _subtract_in_tiles if WIDE_REGISTERS else _subtract_in_pairs


@helper
def _pivot(system: Array, k: int, size: int) -> bool:
    """Bring up the row whose entry in column k is largest in the lane where it is relatively least.

    Returns whether that was another row.
    """
    largest = spread(1e-300 + 0j)
    for i in range(k, size):
        largest = larger(largest, norm(get(system, i, k)))
    scale, best, row = real_reciprocal(largest), -1.0, k
    for i in range(k, size):
        share = least(times_real(norm(get(system, i, k)), scale))
        if share > best:
            best, row = share, i
    if row != k:
        for j in range(system.shape[1]):
            upper = get(system, k, j)
            put(system, k, j, get(system, row, j))
            put(system, row, j, upper)
    return row != k


@helper
def _eliminate_four(system: Array, first: int, start: int, end: int, size: int, pivoting: bool) -> Any:
    """Crout's step for the pivots from `start` to `end`; those before `first` are already applied.

    Returns their product.
    """
    height, width, product = system.shape[0], system.shape[1], spread(1 + 0j)
    subtract_product(system, system, system, (start, height), (start, end), (first, start))
    for k in range(start, end):
        if pivoting and _pivot(system, k, size):
            product = spread(0j) - product
        product *= get(system, k, k)
        scale = reciprocal(get(system, k, k))
        put(system, k, k, scale)
        for j in range(k + 1, end):
            factor = scale * get(system, k, j)
            put(system, k, j, factor)
            for i in range(k + 1, height):
                put(system, i, j, less_product(get(system, i, j), get(system, i, k), factor))
    subtract_product(system, system, system, (start, end), (end, width), (first, start))
    for j in range(end, width):
        for i in range(start, end):
            total = get(system, i, j)
            for k in range(start, i):
                total = less_product(total, get(system, i, k), get(system, k, j))
            put(system, i, j, total * get(system, i, i))
    return product


@helper
def eliminate(system: Array, size: int, pivoting: Any) -> Any:
    """Turn [[A, B], [C, D]] into [[U, L⁻¹ B], [·, D − C A⁻¹ B]] in place, and return log det A.

    A = L U has this size, and U a unit diagonal.
    """
    height, width, log_determinant = system.shape[0], system.shape[1], spread(0j)
    for first in range(0, size, PANEL):
        last = min(first + PANEL, size)
        for start in range(first, last, 4):
            log_determinant += logarithm(
                _eliminate_four(system, first, start, min(start + 4, last), size, pivoting)
            )
        subtract_product(system, system, system, (last, height), (last, width), (first, last))
    return log_determinant


@helper
def solve(system: Array, size: int) -> Any:
    """Turn [[A, B], [C, D]] into [[·, A⁻¹ B], [·, D − C A⁻¹ B]] in place, and return log det A.

    It does not pivot. The matrices here are 1 minus a round trip through a passive network: a pivot
    is small only on a resonance of part of it, by its loss.
    """
    width, log_determinant = system.shape[1], eliminate(system, size, np.bool_(False))
    for end in range(size, 0, -4):
        start = max(end - 4, 0)
        subtract_product(system, system, system, (start, end), (size, width), (end, size))
        for j in range(size, width):
            for i in range(end - 2, start - 1, -1):
                total = get(system, i, j)
                for k in range(i + 1, end):
                    total = less_product(total, get(system, i, k), get(system, k, j))
                put(system, i, j, total)
    return log_determinant


@helper
def sum_series(matrix: Array, series: Array, x: Any, parity: Array, terms: Array) -> None:
    """matrix = Σ_n series[i, j, n] · T_(2n + parity[i, j])(x), or 0 where that parity is negative.

    T is the Chebyshev polynomial, and x is real. terms: a lane matrix (2, so many n) to work in.
    """
    before, term = x, spread(1 + 0j)
    for degree in range(2 * terms.shape[1]):
        put(terms, degree % 2, degree // 2, term)
        before, term = term, times_real(term + term, x) - before
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            odd, total = parity[i, j], spread(0j)
            for n in range(terms.shape[1] if odd >= 0 else 0):
                total += times_real(spread(series[i, j, n]), get(terms, odd, n))
            put(matrix, i, j, total)


@helper
def rotate(matrix: Array, i: int, cos: Any, sin: Any) -> None:
    """M ← Q M Qᵀ in place, with the real Q = [[cos, −sin], [sin, cos]] on the indices i and i + 1."""
    for k in range(len(matrix)):
        x, y = get(matrix, i, k), get(matrix, i + 1, k)
        put(matrix, i, k, times_real(x, cos) - times_real(y, sin))
        put(matrix, i + 1, k, times_real(x, sin) + times_real(y, cos))
    for k in range(len(matrix)):
        x, y = get(matrix, k, i), get(matrix, k, i + 1)
        put(matrix, k, i, times_real(x, cos) - times_real(y, sin))
        put(matrix, k, i + 1, times_real(x, sin) + times_real(y, cos))


@helper
def shear(matrix: Array, i: int, j: int, left: Any, right: Any) -> None:
    """Take `left` times row i from row j, and then add `right` times column i to column j."""
    for k in range(len(matrix)):
        put(matrix, j, k, less_product(get(matrix, j, k), left, get(matrix, i, k)))
    for k in range(len(matrix)):
        put(matrix, k, j, get(matrix, k, j) + right * get(matrix, k, i))
