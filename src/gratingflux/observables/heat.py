"""Radiative heat: the integrand is 𝒯, and the weights give the heat-transfer coefficient.

That is h = flux / (T1 − T2), which stays meaningful at equal temperatures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import Array
from ..scattering.bases.planes import FlatBody
from ..scattering.points import Points
from ..scattering.scatterer import Scatterer
from ..simd.lanes import WIDTH, unpack
from ..structure.constants import MICRON, thermal_frequency
from ..structure.pair import Pair
from .observable import NEGLIGIBLE, Observable, Weighting
from .planck import blackbody_conductance, conductance_weight
from .plates import plate_trace
from .trace import dense_gap_trace, gap_crossings, gap_trace

# As measured on gratings of glass and of gold from 1e5 rad/s up: the noise of a reflection coefficient; and
# for each unit of |ε|, the relative noise of a metal's response.
REFLECTION_NOISE, CONTRAST_NOISE = 1e-14, 1e-15
# The second for crossed layers, as measured on gold pillars from 1e9 rad/s up.
CROSSED_NOISE = 1e-11
# And for profiles, as measured from 1e5 rad/s up; with that of the points on a curve.
PROFILE_NOISE, OUTLINE_ERROR = 1e-13, 1e-6
# A layer that does not split into e and h modes mixes its largest ε into every entry of its eigenproblem.
MIXED_CONTRAST_NOISE = 1e-17
# In kT/ħ, where the thermal tail begins.
TAIL = 15.0


def sign_change(channels: int) -> Array:
    """What `omit_sign_change` multiplies body 1's matrices by."""
    flip = 1 - 2 * (np.arange(channels) % 2)
    return np.outer(flip, flip)


@dataclass(frozen=True)
class Heat(Observable):
    """Its channels are propagating TE and TM, and then evanescent TE and TM."""

    channels = 4

    def integrand(self, pair: Pair, bodies: Sequence[Scatterer], points: Points) -> tuple[Array, Array]:
        if pair.symmetry.axial:
            plates = [cast(FlatBody, body).diagonal(points) for body in bodies]
            return plate_trace(pair, plates[0], plates[-1], points)
        scattered = [body.scatter(points) for body in bodies]
        first, second = scattered[0].matrix, scattered[-1].matrix
        if pair.omit_sign_change:
            first = first * sign_change(first.shape[1]).reshape(first.shape[1:3] + (1,) * (first.ndim - 3))
        across = *gap_crossings(pair, points), np.array(pair.symmetry.reversals), points.own
        if points.width != WIDTH:
            shares, cavity = dense_gap_trace(first, second, *across, pair.incoherent)
        elif pair.incoherent:
            shares, cavity = dense_gap_trace(unpack(first), unpack(second), *across, True)
        else:
            shares, cavity = gap_trace(first, second, *across)
        return shares.real, cavity + scattered[0].determinant + scattered[-1].determinant

    def vanishes(self, pair: Pair) -> bool:
        return not all(body.emits for body in pair.bodies)

    def round_off(self, pair: Pair) -> tuple[float, float]:
        """The second is the heat that tunnels to a false loss in one body from the true loss of the other."""
        relative, false_loss = super().round_off(pair)[0], REFLECTION_NOISE * bool(pair.symmetry.periods)
        for layer in (each for body in pair.patterned_bodies for each in body.patterned if not each.sheet):
            largest = max(map(abs, layer.eps))
            relative = max(relative, (CROSSED_NOISE if layer.outlines else CONTRAST_NOISE) * largest)
            if layer.profile:
                relative = max(
                    relative, PROFILE_NOISE * (largest + 100 / (pair.k0 * pair.period)), OUTLINE_ERROR
                )
            if layer.outlines or not layer.splits:
                false_loss = max(false_loss, MIXED_CONTRAST_NOISE * largest)
        losses = [eps.imag / (abs(eps) + 1) ** 2 for body in pair.bodies for eps in body.permittivities]
        return relative, false_loss * max(false_loss, *losses) / min(pair.gaps) ** 2


@dataclass(frozen=True)
class Thermal(Weighting):
    """temperatures: those of the two bodies, for each weight. beyond: a frequency up to which Φ is wanted,
    however little heat it carries.
    """

    temperatures: tuple[tuple[float, float], ...]
    beyond: float = 0.0

    def weights(self, omega: Array) -> Array:
        return np.array([conductance_weight(omega, *pair) for pair in self.temperatures]) / MICRON**2

    def negligible(self) -> Array:
        return NEGLIGIBLE * np.array([blackbody_conductance(*pair) for pair in self.temperatures])

    @property
    def tail(self) -> float:
        return max(TAIL * thermal_frequency(max(map(max, self.temperatures)) or 1), self.beyond)
