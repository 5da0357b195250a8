"""𝒯 as a function of k along some lines, in a form that can travel to another rank."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from uuid import UUID, uuid4

import numpy as np

from ..arrays import Array, Indices
from ..fastpath.fast_body import FastBody
from ..fastpath.fit import Fit
from ..physics.bases import Truncation
from ..physics.biaxial import biaxial_transmission
from ..physics.bodies import Body, Pair
from ..physics.flat import flat_transmission
from ..physics.network import suits_lanes
from ..physics.parts import axial_parts
from ..physics.transmission import Scatterer, SolvedBody, shared_wavenumbers, solved_bodies, transmission

# From each row's line and k (rows, points): 𝒯 (placements, channels, all points), and log D.
Integrand = Callable[[Indices, Array], tuple[Array, Array]]

# A crystal has an eigenproblem at each point, which makes that so many times dearer. A small one takes
# as long as if it had so many more functions.
CRYSTAL_COST, CRYSTAL_OVERHEAD = 10, 8
# The work of a point is the cube of the functions in each layer, at about 4 ns a unit. None takes less.
LEAST_WORK = 250


def even_transmission(
    pair: Pair, bodies: Sequence[Scatterer], wavenumbers: Array, lanes: bool, line: Indices, ky: Array
) -> tuple[Array, Array]:
    """`transmission` in the mean over ±ky."""
    shares, determinants = transmission(pair, bodies, wavenumbers, line, ky, lanes)
    if not pair.rotated:
        return shares, determinants
    mirrored, others = transmission(pair, bodies, wavenumbers, line, -ky, lanes)
    return (shares + mirrored) / 2, determinants + others


@dataclass(frozen=True)
class Gratings:
    """The `Integrand` on lines of constant kx. A body without a fit is solved in full.

    Its copies are equal, so a rank that gets one after another prepares the bodies once.
    """

    pair: Pair = field(compare=False)
    cut: Truncation = field(compare=False)
    fits: Mapping[Body, Fit] = field(compare=False)
    kx: Array = field(compare=False)
    identity: UUID = field(default_factory=uuid4)

    @lru_cache(1)  # noqa: B019
    def prepared(self) -> tuple[list[Scatterer], Array]:
        """One for each distinct body, and the wavenumbers of the gap's waves."""
        pair, cut, kx = self.pair, self.cut, self.kx

        def scatterer(body: Body) -> Scatterer:
            fit = self.fits.get(body)
            return FastBody(pair, body, cut, kx, fit) if fit else SolvedBody(pair, body, cut, kx)

        bodies = list(map(scatterer, pair.distinct_bodies)) if self.fits else solved_bodies(pair, cut, kx)
        return bodies, shared_wavenumbers(pair, bodies)

    @property
    def work(self) -> float:
        """Of one point."""
        work = LEAST_WORK + len(self.pair.gaps) * self.cut.kept**3 / 2
        for body in self.pair.distinct_bodies:
            if fit := self.fits.get(body):
                work += (fit.ports.size / 2) ** 3
            elif not body.axial:
                size, layers = self.cut.basis.size, 1 + len(body.layers)
                work += layers * (
                    size**3 if body.isotropic else CRYSTAL_COST * (size + CRYSTAL_OVERHEAD) ** 3
                )
        return work

    def __call__(self, line: Indices, ky: Array) -> tuple[Array, Array]:
        lanes = bool(self.fits) or suits_lanes(self.cut.basis.size, ky.shape[1])
        return even_transmission(self.pair, *self.prepared(), lanes, line, ky)


def flat_work(pair: Pair) -> float:
    """That of one point between flat bodies."""
    media = sum(1 + len(body.layers) for body in pair.distinct_bodies)
    return LEAST_WORK * (1 + media / 4) / (2 if pair.axial else 1)


def on_rays(pair: Pair, angles: Array, line: Indices, k: Array) -> tuple[Array, Array]:
    return biaxial_transmission(pair, k.ravel(), np.repeat(angles[line], k.shape[1]))


def between_plates(pair: Pair, incoherent: bool, _: Indices, k: Array) -> tuple[Array, Array]:
    return flat_transmission(pair, k.ravel(), incoherent)


def between_parts(pair: Pair, incoherent: bool, lossy: Array, _: Indices, k: Array) -> tuple[Array, Array]:
    """Each pair of lossy parts stands as a placement of its own."""
    parts, determinants = axial_parts(pair, k.ravel(), incoherent)
    return parts[:, lossy].reshape(-1, 1, k.size), np.repeat(determinants, lossy.sum(), axis=0)
