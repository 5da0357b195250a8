"""𝒯 from each part of body 1 to each part of body 2. The parts are the listed layers, and then the substrate.

For an incident amplitude, the power that passes a face is Re E†J, and a part takes the difference between its
two faces: the operator A. Reciprocity gives what it emits, B = e* A(−k)ᵀ e, and 𝒯_ij = Tr(A_j U B_i U†).
The notation is that of `trace`.
"""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..simd.compiler import compiled, helper
from .bases import Harmonics, Truncation
from .bodies import Body, Layer, Pair
from .flat import flat_transmission
from .general import GeneralLine
from .media import Medium, Tensor, as_tensor, conductivity
from .modes import body_basis
from .network import Ports
from .trace import gap_crossings
from .transmission import gap_wavenumbers, make_points
from .waves import inverse, normal_wavenumber, squared


def lossy_parts(body: Body) -> Array:
    """Which parts can take heat at all."""
    layers = [
        any(conductivity(each).real for each in layer.media)
        or bool(layer.thickness and any(eps.imag for eps in layer.eps))
        for layer in body.layers
    ]
    return np.array([*layers, replace(body, layers=()).emits])


def _taken(body: Body, passing: Array) -> Array:
    """By part, from what passes each face. Both lie along the first axis."""
    return -np.diff(passing, axis=0, append=0) * lossy_parts(body).reshape(-1, *[1] * (passing.ndim - 1))


class PartsLine:
    """Both bodies on one line of constant kx."""

    def __init__(self, pair: Pair, cut: Truncation, kx: float) -> None:
        assert pair.listed
        self._pair, self._listed, self._ports = pair, pair.listed, Ports(0, (), 0, cut.kept)
        self._bases = [body_basis(body, pair.period, cut, kx) for body in pair.bodies]
        self._wavenumbers = gap_wavenumbers(pair, cut, np.array([kx]))
        self._lines: dict[tuple[Body, int], GeneralLine] = {}

    def _body(self, side: int, sign: int, ky: Array) -> tuple[Array, Array]:
        """R and A at sign · k."""
        body, basis = self._listed[side], self._bases[side]
        if (body, sign) not in self._lines:
            basis = basis if sign > 0 else basis.reversed()
            self._lines[body, sign] = GeneralLine(body, self._pair.k0, basis, self._pair.period, self._ports)
        reflection, passing = self._lines[body, sign].passing(sign * ky)
        return reflection, _taken(body, passing)

    def _one_way(self, sign: int, ky: Array) -> Array:
        pair, points = (
            self._pair,
            make_points(self._pair.k0, self._wavenumbers, np.zeros(len(ky), np.intp), ky[:, None]),
        )
        crossings, signs = gap_crossings(np.ascontiguousarray(points.q), np.array(pair.gaps, float))
        e, lattice = signs.T, sign * (self._wavenumbers - self._wavenumbers[0])
        left, right = e.conj()[..., None], e[:, None]
        if pair.omit_sign_change:
            flip = 1 - 2 * (np.arange(e.shape[1]) % 2)
            left, right = left * flip[:, None], right * flip
        first, emitted = (left * each.swapaxes(-1, -2) * right for each in self._body(0, -sign, ky))
        second, absorbed = self._body(1, sign, ky)
        found = []
        for crossing, shift in zip(crossings, pair.shifts, strict=True):
            there, home = (
                np.repeat((crossing * np.exp(way * shift * lattice)).T, 2, axis=1) for way in (1j, -1j)
            )
            u = there[..., None] * np.linalg.inv(
                np.eye(e.shape[1]) - first * home[:, None] @ second * there[:, None]
            )
            found.append(np.einsum("jpab,ipba->ijp", absorbed, u @ emitted @ u.conj().swapaxes(1, 2)).real)
        return np.array(found)

    def transmission(self, ky: Array) -> Array:
        """(placements, parts, parts, ky), in the mean over ±k: one pair's own is not even in k."""
        even = self._pair.flat or all(self._pair.mirror_symmetric)
        return np.mean([self._one_way(sign, ky) for sign in (1, -1)[: 2 - even]], axis=0)


@helper
def _halves(angle: complex) -> tuple[complex, complex]:
    """As in `flat`, for one point."""
    less, cos, sin = math.expm1(-angle.imag), math.cos(angle.real), math.sin(angle.real)
    change = complex(less * cos + (cos - 1 if cos < 0 else -sin * sin / (1 + cos)), (1 + less) * sin)
    return (1 + change if angle.imag < 1 else complex(cos, sin) * math.exp(-angle.imag)), -change * (
        1 + change * 0.5
    )


@compiled
def _passing(layers: Array, k0: float, k: Array) -> Array:
    """The power through each face, (faces, 2, points), for s and p in any common unit.

    layers: rows (εx, εz, thickness, Z0 σ) from the gap inward, and last the substrate.
    """
    power, gains = np.empty((len(layers), 2, len(k))), np.ones(len(layers))
    for i in range(len(k)):
        for p in range(2):
            field, current = 1 + 0j, 0j
            for j in range(len(layers) - 1, -1, -1):
                eps, ratio = layers[j, 0], layers[j, 0] * inverse(layers[j, 1]) if p else 1 + 0j
                q = normal_wavenumber(eps * k0 * k0 - ratio * k[i] * k[i], k0)
                y = eps * k0 * inverse(q) if p else q * (1 / k0)
                if j == len(layers) - 1:
                    current = y
                else:
                    crossing, odd = _halves(q * layers[j, 2].real)
                    field, current = (
                        (1 - odd) * field + odd * current * inverse(y),
                        (odd * y + layers[j, 3]) * field + (1 - odd) * current,
                    )
                    scale = 1 / math.sqrt(squared(field) + squared(current))
                    field, current, gains[j] = field * scale, current * scale, squared(crossing) * scale**2
                power[j, p, i] = (field.conjugate() * current).real
            gain = 1.0
            for j in range(len(layers)):
                power[j, p, i] *= gain
                gain *= gains[j]
    return power


def _fractions(body: Body, k0: float, k: Array) -> Array:
    """Each part's share of what an axial body takes, (parts, 2, points)."""
    rows = []
    for layer in (*body.layers, Layer(0, (0.0,), (body.behind,))):
        eps = as_tensor(1 + 0j if layer.sheet else layer.media[0])
        rows.append((eps.x, eps.z, layer.thickness, conductivity(layer.media[0])))
    taken = np.maximum(_taken(body, _passing(np.array(rows, complex), float(k0), k)), 0)
    return taken / (taken.sum(axis=0) + 1e-300)


def axial_parts(pair: Pair, k: Array, incoherent: bool = False) -> tuple[Array, Array]:
    """As `flat_transmission`, but by (placements, parts, parts, points)."""
    assert pair.listed
    shares, determinants = flat_transmission(pair, k, incoherent)
    fractions = {body: _fractions(body, pair.k0, k) for body in {*pair.listed}}
    first, second = (fractions[body] for body in pair.listed)
    emitted = (shares[:, :2] + shares[:, 2:])[:, None] * first
    return emitted[:, :, None, 0] * second[:, 0] + emitted[:, :, None, 1] * second[:, 1], determinants


def plane_parts(pair: Pair, angle: float, k: Array) -> Array:
    """(placements, parts, parts, k) for plane waves at this angle from x, between any flat bodies."""
    assert pair.listed
    if all(body.axial for body in pair.listed):
        return axial_parts(pair, k)[0]

    def turned(medium: Medium) -> Medium:  # so that k lies along y
        return (
            replace(medium, rotation=medium.rotation + np.pi / 2 - angle)
            if isinstance(medium, Tensor)
            else medium
        )

    first, second = (
        replace(
            body,
            layers=tuple(replace(each, media=(turned(each.media[0]),)) for each in body.layers),
            behind=turned(body.behind),
        )
        for body in pair.listed
    )
    own = replace(pair, bodies=(first, second), listed=(first, second))
    return PartsLine(own, Truncation(Harmonics(0, None), 1), 0.0).transmission(k)
