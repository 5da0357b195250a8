"""Between bodies far apart, the mean of U B U† over the phase that a round trip gives to travelling waves.

The notation is that of `trace`. A round trip is M + z N, where N comes back on travelling waves and has the
phase factor z. With G = (1 − M)⁻¹ and K = G N, U = p Σ (z K)ⁿ G. So the mean is p Σ Kⁿ G B G† K†ⁿ p†, and
in the eigenvectors of K each entry is a geometric series.
"""

import numpy as np

from ..arrays import Array
from ..simd.dense import adjoint, solve_with_determinant

# The least that a round trip loses, however little round-off leaves.
LEAST_LOSS = 1e-15


def mean_arriving(r1: Array, r2: Array, e: Array, there: Array, home: Array, b: Array) -> tuple[Array, Array]:
    """And log det(1 − M). Points come first, but b may have further axes before them."""
    travels, one = e.real > 0, np.eye(e.shape[1])
    rows, back = np.flatnonzero(travels.any(axis=0)), home[..., None] * r2 * there[:, None]
    green, log = solve_with_determinant(
        one - r1 @ (back * ~travels[..., None]), np.broadcast_to(one, r1.shape)
    )
    emitted = green[..., : b.shape[-1]] @ b @ adjoint(green[..., : b.shape[-1]])
    # K = left @ right, which has the rank of the travelling waves.
    left, right = green @ r1[..., rows], (back * travels[..., None])[:, rows]
    echoes, vectors = np.linalg.eig(right @ left)
    echoes *= np.minimum(1, (1 - LEAST_LOSS) / (np.abs(echoes) ** 2 + 1e-300))
    left, right = left @ vectors, np.linalg.solve(vectors, right)
    series = right @ emitted @ adjoint(right) / (1 - echoes[..., None] * echoes.conj()[:, None])
    return there[..., None] * (emitted + left @ series @ adjoint(left)) * there.conj()[:, None], log
