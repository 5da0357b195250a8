"""Heat by layer: 𝒯 from each part of body 1 to each part of body 2.

The parts are the listed layers, and then the substrate. For an incident amplitude, the power that passes a
face is Re E†J, and a part takes the difference between its two faces: the operator A. What it emits is
B = e* A(−k)ᵀ e, with the A of the body whose ε is transposed, and 𝒯_ij = Tr(A_j U B_i U†). The notation is
that of `trace`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from ..arrays import Array
from ..scattering.bases.planes import FlatBody
from ..scattering.points import Points
from ..scattering.scatterer import Inside, Passing, Scatterer
from ..simd.dense import adjoint
from ..structure.bodies import Body
from ..structure.media import conductivity, transposed
from ..structure.pair import Pair
from .heat import sign_change
from .observable import Observable
from .plates import plate_trace
from .trace import arriving, gap_crossings


def absorbed_by_part(body: Body, entering: Array) -> Array:
    """By part, along the first axis. One without loss takes nothing, not even round-off."""
    layers = [
        any(conductivity(each).real for each in layer.media) or any(eps.imag for eps in layer.eps)
        for layer in body.layers
    ]
    lossy = np.array([*layers, replace(body, layers=()).emits])
    return -np.diff(entering, axis=0, append=0) * lossy.reshape(-1, *[1] * (entering.ndim - 1))


def _between_plates(
    pair: Pair, listed: Sequence[Body], body: FlatBody, points: Points
) -> tuple[Array, Array]:
    responses = {each: body.diagonal(points, each) for each in listed}
    shares, logs = plate_trace(pair, responses[listed[0]], responses[listed[1]], points)
    taken = [
        np.maximum(absorbed_by_part(each, responses[each].passing.swapaxes(0, 1)[::-1]), 0) for each in listed
    ]
    first, second = (each / (each.sum(axis=0) + 1e-300) for each in taken)
    emitted = (shares[:, :2] + shares[:, 2:])[:, None] * first
    return emitted[:, :, None, 0] * second[:, 0] + emitted[:, :, None, 1] * second[:, 1], logs


def _one_way(
    pair: Pair, listed: Sequence[Body], first: Passing, second: Passing, points: Points, sign: int
) -> Array:
    """(placements, parts, parts, points) at sign · k. first: body 1, transposed and at the opposite k."""
    signs, *crossings = gap_crossings(pair, points)
    e, size = signs.T, len(signs)
    reverse = e.conj()[..., None] * e[:, None] * (sign_change(size) if pair.omit_sign_change else 1)
    reflection, emitted = (
        each.swapaxes(-1, -2) * reverse
        for each in (first.reflection, absorbed_by_part(listed[0], first.powers))
    )
    absorbed, found = absorbed_by_part(listed[1], second.powers), []
    for there, home in np.repeat(np.stack(crossings[::sign], axis=1).swapaxes(2, 3), 2, axis=3):
        u, b, _ = arriving(reflection, second.reflection, e, there, home, emitted, pair.incoherent)
        found.append(np.einsum("jpab,ipba->ijp", absorbed, u @ b @ adjoint(u)).real)
    return np.array(found)


@dataclass(frozen=True)
class HeatByPart(Observable):
    """Its outputs are the pairs of parts, with those of body 2 fastest. They sum to 𝒯."""

    inside = True

    def count(self, pair: Pair) -> int:
        return math.prod(len(body.layers) + 1 for body in pair.listed or ())

    def _gathered(self, parts: Array) -> Array:
        """From (placements, parts of body 1, parts of body 2, points) to its outputs."""
        return parts

    def integrand(self, pair: Pair, bodies: Sequence[Scatterer], points: Points) -> tuple[Array, Array]:
        listed = pair.listed
        assert listed
        if pair.symmetry.axial:
            parts, logs = _between_plates(pair, listed, cast(FlatBody, bodies[0]), points)
        else:
            assert not points.line.any()

            @cache
            def inside(body: Body, side: int, sign: int) -> Passing:
                return cast(Inside, bodies[-side]).passing(body, points.ky, sign)

            emitter, other = listed[0].changed(transposed), int(len(bodies) > 1)
            ways = [
                _one_way(
                    pair, listed, inside(emitter, 0, -sign), inside(listed[1], other, sign), points, sign
                )
                for sign in (1, -1)[: 1 + any(pair.symmetry.reversals)]
            ]
            parts, logs = np.mean(ways, axis=0), np.zeros((len(pair.gaps), len(points.ky)), complex)
        return self._gathered(parts).reshape(-1, 1, len(points.ky)), np.repeat(logs, self.count(pair), axis=0)
