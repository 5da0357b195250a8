"""Φ between flat bodies with biaxial crystals: an integral over the angle of k, around those over |k|."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps
from ..physics.bodies import Pair
from ..physics.media import Tensor
from ..quadrature.adaptive import Integrals
from ..quadrature.budget import Budget
from ..quadrature.panels import SINE_SQUARED, mapped, subdivide
from ..quadrature.rule import STANDARD, WEIGHTS
from ..records import fieldwise, taken
from .lines import LineIntegrals, integrate_rays, line_task
from .zone import Lines, Transfer

MOST_ANGLE_PANELS = 200
# The radial integrals' share of the budget.
RADIAL_SHARE = 0.3


@dataclass(frozen=True)
class _Sectors:
    """channels: (panels, placements, 4). inner: the error of the radial integrals."""

    channels: Array
    inner: Array
    rays: LineIntegrals


def _edges(pair: Pair, span: float) -> list[float]:
    """Where a crystal's ε along k changes sign: its polaritons run off to infinite k there."""
    angles = []
    for medium in (each for body in pair.distinct_bodies for each in body.media):
        if isinstance(medium, Tensor) and medium.x.real * medium.y.real < 0:
            asymptote = math.atan(math.sqrt(-medium.x.real / medium.y.real))
            angles += [round((medium.rotation + side * asymptote) % math.pi, 9) for side in (-1, 1)]
    return sorted({0.0, span, *(angle for angle in angles if angle < span)})


def integrate_angles(pair: Pair, reach: float, budget: Budget, twice: bool) -> Steps[Transfer]:
    """Its lines are the rays. 𝒯 has the period π in the angle, and is even in it unless a crystal is
    rotated.
    """
    span = math.pi if pair.rotated else math.pi / 2
    quarter, measure = np.linspace(0, np.pi / 2, 2 + twice + pair.rotated), 1 / (2 * np.pi * span)
    panels = [
        panel
        for low, high in pairwise(_edges(pair, span))
        for panel in subdivide(0, SINE_SQUARED, low, high - low, quarter)
    ]
    sectors, points = Integrals[_Sectors](np.array(panels), MOST_ANGLE_PANELS), 0
    along = budget.share(RADIAL_SHARE, measure * span)
    while len(sectors.pending):
        angles, slope = mapped(sectors.pending)
        (lines,) = yield [line_task(integrate_rays, pair, angles.ravel(), reach, along, twice)]
        points += int(lines.points.sum())
        found = taken(lines, np.arange(angles.size).reshape(angles.shape))
        channels = found.channels * (measure * slope)[..., None, None]
        sectors.record(
            STANDARD.outer_roughness(channels.sum(axis=3).swapaxes(1, 2))[1],
            _Sectors(
                np.einsum("pncj,n->pcj", channels, WEIGHTS),
                WEIGHTS @ (found.errors * measure * slope[..., None]),
                found,
            ),
        )
        inner = sectors.data.inner.sum(axis=0)
        # More angles cannot get below the noise of their own integrals.
        sectors.refine(
            np.maximum((1 - RADIAL_SHARE) * budget.allowed(sectors.data.channels.sum(axis=(0, 2))), inner)[
                None
            ]
        )
    (angles, slope), rays = mapped(sectors.panels), fieldwise(np.concatenate, sectors.data.rays)
    used = Lines(
        angles.ravel(), (measure * slope * WEIGHTS).ravel(), rays.channels.sum(axis=2), rays.draws, 0.0
    )
    return Transfer(sectors.data.channels.sum(axis=0), sectors.errors.sum(axis=0) + inner, points, lines=used)
