"""Axial bodies, where every plane wave and polarisation keeps to itself (Polder and van Hove).

In a uniaxial medium p has kz² = εx (k0² − k²/εz). A sheet adds Z0 σ to the admittance under it.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..simd.compiler import compiled, helper
from ..simd.elementary import logarithm, phase_factor, real_root, root
from ..simd.lane_algebra import new_matrix
from ..simd.lanes import (
    WIDTH,
    conj,
    get,
    get_real,
    imag,
    larger,
    norm,
    padded,
    put,
    put_real,
    real,
    real_reciprocal,
    reciprocal,
    spread,
    times_real,
    where,
)
from .bodies import Body, Pair
from .media import Sheet, as_tensor
from .waves import GRAZING, OFF_AXIS, kink_shift

# Below this |kz · thickness|, five terms give the sine to round-off.
THIN = 0.1
_Q, _CROSSING, _ODD = range(3)  # what is kept of each medium: kz, and what `_halves` gives


class FlatResponse(NamedTuple):
    """Per channel, (2 · orders, points), for amplitudes scaled by |y|^½.

    absorbed: power that stays in the body per unit incident amplitude.
    determinant: (points,), the logarithm of a function of k that vanishes on the body's guided modes.
    """

    reflected: Array
    transmitted: Array
    absorbed: Array
    determinant: Array


class Stack(NamedTuple):
    """A flat body from its substrate up to the gap. axes: rows (εx, εy, εz, rotation).

    thicknesses: of the media between those two. sheets: on top of each medium but the gap, Z0 σ in all
    directions and what adds to it along y.
    """

    axes: Array
    thicknesses: Array
    sheets: Array


@lru_cache(maxsize=8)
def stack_of(body: Body) -> Stack:
    media, thicknesses, sheets = [body.behind], [], [[0j, 0j]]
    for layer in reversed(body.layers):
        if isinstance(sheet := layer.media[0], Sheet):
            sheets[-1][sheet.aligned] += sheet.conductivity
        else:
            media.append(layer.media[0])
            thicknesses.append(layer.thickness)
            sheets.append([0j, 0j])
    axes = [(each.x, each.y, each.z, each.rotation) for each in map(as_tensor, (*media, 1 + 0j))]
    return Stack(np.array(axes, complex), np.array(thicknesses, float), np.array(sheets))


@helper
def _times(z: Any, factor: complex) -> Any:
    return z * spread(complex(factor))


@helper
def _normal_wavenumber(square: Any, k0: float) -> Any:
    """As in `waves`."""
    q = root(square)
    q = where(_times(q, -1 + 1e10j), _times(q, -1.0), q)
    return where(norm(square) - spread(complex(GRAZING * k0) ** 4), q, spread(complex(GRAZING * k0)))


@helper
def _halves(angle: Any) -> tuple[Any, Any]:
    """exp(i angle), and (1 − exp(2i angle))/2 without cancellation in a thin layer."""
    crossing, square, one = phase_factor(angle), angle * angle, spread(1 + 0j)
    sinc = one
    for power in range(8, 0, -2):
        sinc = one - _times(square * sinc, 1 / (power * (power + 1)))
    thin, thick = _times(crossing * angle * sinc, -1j), _times(one - crossing * crossing, 0.5)
    return crossing, where(norm(angle) - spread(complex(THIN**2)), thick, thin)


@helper
def _waves(media: Array, stack: Stack, k0: float, k_squared: Any, p: bool) -> Any:
    """Fill in `media`: for p, those that differ from s. Returns what the layers add to log D, as
    `waves.faded_kink` and `waves.unkinked` do.
    """
    kinks = spread(0j)
    for j in range(len(media)):
        eps, normal = stack.axes[j, 0], stack.axes[j, 2]
        if p and eps == normal:
            continue
        q = _normal_wavenumber(spread(eps * k0 * k0) - _times(k_squared, eps / normal if p else 1), k0)
        put(media, j, _Q, q)
        if not 0 < j < len(media) - 1:
            continue
        thickness = stack.thicknesses[j - 1]
        angle = _times(q, thickness)
        crossing, odd = _halves(angle)
        put(media, j, _CROSSING, crossing)
        put(media, j, _ODD, odd)
        shift = kink_shift(eps * (k0 * thickness) ** 2)
        if p:
            kinks += _times(angle * phase_factor(_times(norm(norm(angle)), 1j / OFF_AXIS**2)), -1j)
        elif shift:
            moved = _normal_wavenumber(angle * angle + spread(shift), 1.0)
            kinks += _times(moved - angle, 1j * (1 + (eps == normal)))
    return kinks


@helper
def _admittance(q: Any, eps: complex, k0: float, p: bool) -> Any:
    return _times(reciprocal(q), eps * k0) if p else _times(q, 1 / k0)


@compiled
def _response(stack: Stack, leaks: bool, k0: float, k_squared: Array) -> FlatResponse:
    """leaks: whether what enters the substrate is lost to the body."""
    eps, shape = stack.axes[:, 0], (2 * len(k_squared), k_squared.shape[1])
    reflected, transmitted = np.empty(shape, np.complex128), np.empty(shape, np.complex128)
    absorbed, determinant = np.empty(shape), np.empty((1, shape[1]), np.complex128)
    media, one = new_matrix(len(eps), 3), spread(1 + 0j)
    for at in range(0, shape[1], WIDTH):
        log = spread(0j)
        for channel in range(shape[0]):
            p = channel % 2 == 1
            log += _waves(media, stack, k0, get_real(k_squared, channel // 2, at), p)
            # The fields (E, J) at the top of each layer, and E in the substrate, up to a common factor.
            back = y = _admittance(get(media, 0, _Q), eps[0], k0, p)
            field, current, through = one, back, one
            for j in range(1, len(eps)):
                current += _times(field, stack.sheets[j - 1, 0])
                y = _admittance(get(media, j, _Q), eps[j], k0, p)
                if j < len(eps) - 1:
                    odd = get(media, j, _ODD)
                    field, current = (
                        (one - odd) * field + odd * current * reciprocal(y),
                        odd * y * field + (one - odd) * current,
                    )
                    size = real_root(norm(field) + norm(current))
                    scale = real_reciprocal(size)
                    field, current = times_real(field, scale), times_real(current, scale)
                    through = times_real(through * get(media, j, _CROSSING), scale)
                    log += real(logarithm(size))
            denominator, size = y * field + current, real_root(norm(y))
            # The factor of p is against the pole on the substrate's light line.
            log += logarithm(_times(denominator * get(media, 0, _Q), 1 / k0) if p else denominator)
            scale, ratio = reciprocal(denominator), real_root(real_root(norm(back)) * real_reciprocal(size))
            power = conj(field) * current - _times(norm(through) * back, 1.0 * leaks)
            put(reflected, channel, at, (y * field - current) * scale)
            put(transmitted, channel, at, times_real(_times(y * through * scale, 2.0), ratio))
            put_real(absorbed, channel, at, times_real(times_real(power, _times(size, 4.0)), norm(scale)))
        put(determinant, 0, at, log)
    return FlatResponse(reflected, transmitted, absorbed, determinant[0])


def _padded_response(body: Body, k0: float, k_squared: Array) -> FlatResponse:
    """k_squared: fills its lanes."""
    assert body.axial
    response = _response(stack_of(body), body.free_standing, float(k0), k_squared)
    return response if body.emits else response._replace(absorbed=0 * response.absorbed)


def flat_response(body: Body, k0: float, k_squared: Array) -> FlatResponse:
    """The response at |k|² of shape (orders, points)."""
    response = _padded_response(body, k0, padded(k_squared))
    return FlatResponse(*(each[..., : k_squared.shape[1]] for each in response))


@compiled
def _across(
    one: FlatResponse, two: FlatResponse, k0: float, k_squared: Array, gaps: Array, incoherent: bool
) -> tuple[Array, Array]:
    points, zero, unit = k_squared.shape[1], spread(0j), spread(1 + 0j)
    shares, determinants = np.empty((len(gaps), 4, points)), np.empty((len(gaps), points), np.complex128)
    bodies = (one.determinant + two.determinant).reshape(1, points)
    for at in range(0, points, WIDTH):
        q = _normal_wavenumber(spread(complex(k0 * k0)) - get_real(k_squared, 0, at), k0)
        for case in range(len(gaps)):
            round_trip, product = phase_factor(_times(q, 2 * gaps[case])), unit
            for p in range(2):
                echo = get(one.reflected, p, at) * get(two.reflected, p, at) * round_trip
                cavity, first, second = (
                    unit - echo,
                    get_real(one.absorbed, p, at),
                    get_real(two.absorbed, p, at),
                )
                if incoherent:
                    # A round trip loses at least what one body absorbs, however little round-off leaves.
                    least = real_root(larger(norm(first), norm(second)) + spread(1e-200 + 0j))
                    cavity = where(imag(q), cavity, real_root(larger(unit - norm(echo), least)))
                share = times_real(first * second, real_reciprocal(norm(cavity)))
                put_real(shares[case], p, at, where(imag(q), zero, share))
                put_real(shares[case], 2 + p, at, where(imag(q), times_real(share, round_trip), zero))
                product *= cavity
            put(determinants, case, at, logarithm(product) + get(bodies, 0, at))
    return shares, determinants


def flat_transmission(pair: Pair, k: Array, incoherent: bool = False) -> tuple[Array, Array]:
    """𝒯 of the plane waves k (points,) between two flat bodies.

    Returns its channels (placements, 4, points) and the logarithm of each one's resonance determinant
    (placements, points).
    `incoherent` averages the propagating waves over the phase across the gap.
    """
    k0, k_squared = float(pair.k0), padded(k[None] ** 2)
    responses = [_padded_response(body, k0, k_squared) for body in pair.distinct_bodies]
    shares, determinants = _across(
        responses[0], responses[-1], k0, k_squared, np.array(pair.gaps, float), bool(incoherent)
    )
    return shares[..., : len(k)], determinants[:, : len(k)]
