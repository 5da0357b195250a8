"""A body that is the other one turned by half a turn about z, as a shifted copy of a symmetric grating is.

The turn takes k to −k, and reciprocity takes it back. So on a mesh that the turn leaves alone,
S2 = c e⁻¹ S1ᵀ e c*, where e = y/|y|, and c is the phase that each wave of the gap takes from the turn and
a complex conjugation.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..simd.compiler import compiled
from ..simd.lanes import WIDTH, conj, get, put
from .bodies import Pair
from .elements import ElementBasis

# Where two waves have one κ, or the mesh is not symmetric, the turn mixes them. Then |c| falls short of 1
# by half the square of the mixing, and more than this rules the shortcut out.
MIXED = 1e-11


def turning_axis(pair: Pair) -> float | None:
    """The x, in periods, about which body 1 turns into another body 2; None if it does not."""
    first, second = pair.bodies
    if first == second or first.flat or second.flat or not first.isotropic:
        return None
    if len(first.layers) != len(second.layers) or replace(second, layers=first.layers) != first:
        return None
    for edge in second.patterned[0].edges:
        twice = first.patterned[0].edges[0] + edge
        if all(a.mirrored(twice / 2).matches(b) for a, b in zip(first.layers, second.layers, strict=True)):
            return twice / 2
    return None


def turning_phases(basis: ElementBasis, axis: float, kept: int) -> Array | None:
    """c for the first so many waves, unless the turn mixes them."""
    phases = basis.mirror_overlaps(axis, kept)
    if phases is None or np.abs(np.abs(phases) - 1).max() > MIXED or np.abs(phases[0] - phases[1]).max() > 1:
        return None
    return np.asarray(phases[0])


@compiled
def _turned_lanes(matrix: Array, factors: Array) -> Array:
    out, size = np.empty_like(matrix), len(factors)
    for block in range(len(matrix)):
        s, result, at = matrix[block], out[block], block * WIDTH
        for i in range(len(s)):
            for j in range(len(s)):
                put(
                    result, i, j, get(factors, i % size, at) * get(s, j, i) * conj(get(factors, j % size, at))
                )
    return out


def turned(matrix: Array, phases: Array, admittance: Array) -> Array:
    """S2 from S1, both as in `Scattering`. phases: c, (orders, points). admittance: (channels, points)."""
    factors = np.repeat(phases, 2, axis=0) * admittance.conj() / np.abs(admittance)
    if matrix.ndim == 4:
        return _turned_lanes(matrix, np.ascontiguousarray(factors))
    factors = factors[np.arange(matrix.shape[1]) % len(factors)].T
    return np.asarray(factors[:, :, None] * matrix.swapaxes(1, 2) * factors.conj()[:, None])
