"""The paper's trace, Eq. (3), split by the gap wave that carries the heat.

R1 and R2 act on tangential (s, p) amplitudes scaled by |y|^½. In that basis both come from the
same routine, and the paper's sign change is already in them. With e = y/|y|, p = exp(i q gap)
and Herm X = (X + X†)/2,

    B = Herm((1 + R1) e* (1 − R1)†) − t1' Re(e) t1'†        U = p (1 − R1 p R2 p)⁻¹

channel j carries Re(e_j [(1 − R2) U B U† (1 + R2)†]_jj) − Re(e_j) [t2 U B U† t2†]_jj. Here t goes
from the gap to the back of a free-standing body, and t' the other way. The channels sum to 𝒯.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..scattering.points import Points
from ..scattering.waves import phase_factor
from ..simd.compiler import compiled, helper
from ..simd.dense import adjoint, solve_with_determinant
from ..simd.lane_algebra import new_matrix, solve, subtract_product
from ..simd.lanes import WIDTH, conj, get, least, put, real, spread
from ..structure.pair import Pair
from .incoherent import mean_arriving


@compiled
def _gap_crossings(q: Array, gaps: Array) -> tuple[Array, Array]:
    crossings = np.empty((len(gaps), len(q), q.shape[1]), np.complex128)
    signs = np.ones((2 * len(q), q.shape[1]), np.complex128)
    for order in range(len(q)):
        for i in range(q.shape[1]):
            if q[order, i].imag:
                signs[2 * order, i], signs[2 * order + 1, i] = 1j, -1j
            for case in range(len(gaps)):
                crossings[case, order, i] = phase_factor(q[order, i] * gaps[case])
    return crossings, signs


def gap_crossings(pair: Pair, points: Points) -> tuple[Array, Array, Array]:
    """e, (channels, points); and p on the way to body 2 and on the way back, (placements, orders, points).

    The two p hold the phases of body 2's shift.
    """
    crossings, signs = _gap_crossings(points.q, np.array(pair.gaps, float))
    if not any(pair.shifts):
        return signs, crossings, crossings
    moved = points.phases(pair.shifts)
    return signs, crossings * moved, crossings * moved.conj()


@helper
def _emission(b: Array, s: Array, e: Array) -> None:
    """The first rows and columns of B, for the body with scattering matrix s."""
    size = len(b)
    for i in range(size):
        for j in range(i + 1):
            # Multiplied out: Re e − S Re(e) S† + i Im(e) R† − i R Im(e).
            ei, ej = get(e, i, 0), get(e, j, 0)
            total = (ei - real(ei)) * conj(get(s, j, i)) - get(s, i, j) * (ej - real(ej))
            if i == j:
                total += real(ei)
            put(b, i, j, total)
    for k in range(len(s)):
        travels = real(get(e, k % len(e), 0))
        for i in range(size if least(spread(0j) - travels) < 0 else 0):
            weighted = get(s, i, k) * travels
            for j in range(i + 1):
                put(b, i, j, get(b, i, j) - weighted * conj(get(s, j, k)))
    for i in range(size):
        for j in range(i):
            put(b, j, i, conj(get(b, i, j)))


@helper
def _reverse(out: Array, s: Array, e: Array) -> None:
    """S at −k, which reciprocity gives as e⁻¹ Sᵀ e."""
    for i in range(len(s)):
        for j in range(len(s)):
            put(out, i, j, conj(get(e, i % len(e), 0)) * get(s, j, i) * get(e, j % len(e), 0))


@helper
def _channels(flow: Array, s1: Array, s2: Array, b: Array, e: Array, crossing: Array, work: Any) -> Any:
    """Add each channel's share of 𝒯 to `flow`, and return log det(1 − R1 p R2 p).

    crossing: p for the way to body 2 and for the way back, with the phases of its shift.
    """
    system, u, leaving, weighted = work
    size, own, zero = len(e), len(b), spread(0j)
    channels, rows, emitting = (0, size), (0, len(s2)), (0, own)
    for i in range(size):
        for j in range(size):
            put(u, i, j, get(crossing, i, 1) * get(s2, i, j) * get(crossing, j, 0))
            put(system, i, j, zero)
        for j in range(own):
            put(system, i, size + j, spread((i == j) + 0j))
        put(system, i, i, spread(1 + 0j))
    subtract_product(system, s1, u, channels, channels, channels)
    log = solve(system, size)
    for i in range(len(s2)):
        for j in range(own):
            put(leaving, i, j, zero)
            put(weighted, i, j, zero)
    for i in range(size):
        for j in range(own):
            put(u, i, j, get(crossing, i, 0) * get(system, i, size + j))
            put(leaving, i, j, get(u, i, j))
    subtract_product(leaving, s2, u, rows, emitting, channels)  # (1 − R2) U, and −t2 U below it
    subtract_product(weighted, leaving, b, rows, emitting, emitting)
    for i in range(len(s2)):
        total = zero
        for j in range(own):
            other = get(leaving, i, j)
            if i < size:
                other = get(u, i, j) + get(u, i, j) - other  # (1 + R2) U
            total -= get(weighted, i, j) * conj(other)
        sign = get(e, i, 0) if i < size else zero - real(get(e, i - size, 0))
        put(flow, i % size, 0, get(flow, i % size, 0) + real(sign * total))
    return log


@compiled
def gap_trace(
    first: Array, second: Array, signs: Array, outward: Array, back: Array, both_ways: Array, own: int
) -> tuple[Array, Array]:
    """𝒯 by placement and channel, and the logarithm of the cavity's determinant.

    first, second: lane matrices S. signs: e, (channels, points). outward, back: p for both ways,
    (placements, orders, points). both_ways: whether to average a placement over ±k.
    own: as in `Points`. Returns (placements, 4, points), propagating TE and TM first, and (placements,
    points).
    """
    size, points = signs.shape
    shares = np.empty((len(outward), 4, points), np.complex128)
    logs = np.empty((len(outward), points), np.complex128)
    e, flow, crossing = new_matrix(size, 1), new_matrix(size, 1), new_matrix(size, 2)
    own = 2 * own or size
    b, b_reversed = new_matrix(own, own), new_matrix(own, own)
    rows = second.shape[1]
    first_reversed = new_matrix(first.shape[1], first.shape[1])
    second_reversed = new_matrix(rows, rows)
    work = (
        new_matrix(size, size + own),
        new_matrix(size, size),
        new_matrix(rows, size),
        new_matrix(rows, size),
    )
    reverse = False
    for wanted in both_ways:
        reverse |= wanted
    for block in range(len(first)):
        s1, s2, at = first[block], second[block], block * WIDTH
        for i in range(size):
            put(e, i, 0, get(signs, i, at))
        _emission(b, s1, e)
        if reverse:
            _reverse(first_reversed, s1, e)
            _reverse(second_reversed, s2, e)
            _emission(b_reversed, first_reversed, e)
        for case in range(len(outward)):
            there, home, out = outward[case], back[case], shares[case]
            ways = 2 if both_ways[case] else 1
            for i in range(size):
                put(flow, i, 0, spread(0j))
            for way in range(ways):
                for i in range(size):
                    put(crossing, i, way, get(there, i // 2, at))
                    put(crossing, i, 1 - way, get(home, i // 2, at))
                if way:
                    _channels(flow, first_reversed, second_reversed, b_reversed, e, crossing, work)
                else:
                    put(logs, case, at, _channels(flow, s1, s2, b, e, crossing, work))
            for polarization in range(2):
                propagating = total = spread(0j)
                for i in range(polarization, size, 2):
                    share = get(flow, i, 0) * spread(1 / ways + 0j)
                    total += share
                    propagating += share * real(get(e, i, 0))
                put(out, polarization, at, propagating)
                put(out, 2 + polarization, at, total - propagating)
    return shares, logs


def arriving(
    r1: Array, r2: Array, e: Array, there: Array, home: Array, b: Array, incoherent: bool
) -> tuple[Array, Array, Array]:
    """U and B, or two others with the mean of U B U†; and the logarithm of the cavity's determinant.

    Points come first, but b may have further axes before them.
    """
    one = np.broadcast_to(np.eye(e.shape[1]), r1.shape)
    if incoherent:
        return one, *mean_arriving(r1, r2, e, there, home, b)
    cavity = one - r1 @ (home[..., None] * r2 * there[:, None])
    inverse, log = solve_with_determinant(cavity, one[..., : b.shape[-1]])
    return there[..., None] * inverse, b, log


def _flow(
    s1: Array, s2: Array, e: Array, there: Array, home: Array, own: int, incoherent: bool
) -> tuple[Array, Array]:
    """Each channel's share of 𝒯, and log det(1 − R1 p R2 p). Points come first."""
    size = e.shape[1]
    one, r1, r2 = np.eye(own), s1[:, :size, :size], s2[:, :size, :size]
    first, inward, outward = r1[:, :own, :own], s1[:, :own, size : size + own], s2[:, size:, :size]
    b = (one + first) * e.conj()[:, None, :own] @ adjoint(one - first)
    b = (b + adjoint(b)) / 2 - inward * e.real[:, None, : inward.shape[2]] @ adjoint(inward)
    u, b, log = arriving(r1, r2, e, there, home, b, incoherent)
    reflected, passed = r2 @ u, outward @ u
    flow = (e * ((u - reflected) @ b * (u + reflected).conj()).sum(axis=2)).real
    back = outward.shape[1]
    flow[:, :back] -= e.real[:, :back] * (passed @ b * passed.conj()).sum(axis=2).real
    return flow, log


def dense_gap_trace(
    first: Array,
    second: Array,
    signs: Array,
    outward: Array,
    back: Array,
    both_ways: Array,
    own: int,
    incoherent: bool = False,
) -> tuple[Array, Array]:
    """`gap_trace` through LAPACK, for S as (points, rows, columns). incoherent: as in `Pair`."""
    e, shares, logs, emitting = signs.T, [], [], 2 * own or len(signs)

    def reverse(s: Array) -> Array:
        own = np.resize(np.arange(len(signs)), s.shape[1])
        return e.conj()[:, own, None] * s.swapaxes(1, 2) * e[:, None, own]

    for there, home, both in zip(outward, back, both_ways, strict=True):
        there, home = (np.repeat(each.T, 2, axis=1) for each in (there, home))
        flow, log = _flow(first, second, e, there, home, emitting, incoherent)
        if both:
            flow = (
                flow + _flow(reverse(first), reverse(second), e, home, there, emitting, incoherent)[0]
            ) / 2
        shares.append(
            [(flow * sector)[:, j::2].sum(axis=1) for sector in (e.real, 1 - e.real) for j in (0, 1)]
        )
        logs.append(log)
    return np.array(shares), np.array(logs)
