"""Φ on a fixed rule in k, for a band across which the ridges of 𝒯 sweep.

In a hyperbolic band each line of kx crosses dozens of ridges, and all of them move with ω. A fixed rule that
catches too much of one at this frequency catches too little at the next, so the band's integral converges
long before Φ does. The nodes must move smoothly with ω, or the integral over ω would chase their steps.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps, Task
from ..physics.bases import Truncation
from ..physics.bodies import Pair
from ..physics.transmission import shared_wavenumbers, solved_bodies, solves_a_point
from ..records import stacked
from .integrands import even_transmission
from .lines import DRAWS, crowded, turns
from .zone import QUADRANTS, Lines, Transfer, folded_light_lines, zone_edge

# At density 1: the lines outside the light cone, and the points for each factor e in ky.
LINES, POINTS = 2.5, 5.0


@dataclass(frozen=True)
class _Line:
    """channels: (placements, 4). draws: as in `LineIntegrals`."""

    channels: Array
    draws: Array
    points: Array


def _gauss(low: float, high: float, count: float) -> Array:
    """Nodes and weights as two rows."""
    t, weights = np.polynomial.legendre.leggauss(math.ceil(count))
    return np.array([low + (high - low) * (1 + t) / 2, (high - low) * weights / 2])


def _across(pair: Pair, cut: Truncation, density: float) -> Array:
    """kx and its weights. Beyond the light line, Gauss's rule is in log kx."""
    light, end = folded_light_lines(pair)[0], zone_edge(pair, cut)
    light = min(max(light, 1e-3 * min(end, pair.k0)), cut.reach / 2)
    u, weights = _gauss(math.log(light), math.log(end), LINES * density)
    return np.concatenate([_gauss(0, light, density / 2), [np.exp(u), np.exp(u) * weights]], axis=1)


def _along(pair: Pair, wavenumbers: Array, reach: float, density: float) -> Array:
    """ky and its weights. Beyond the last light line, the midpoint rule is in u, for ky = scale · sinh u."""
    edges = np.unique([0, *np.sqrt(np.maximum(pair.k0**2 - wavenumbers.ravel() ** 2, 0))])
    scale, step = math.sqrt(pair.k0 / max(pair.gaps)), 1 / (POINTS * density)
    u = step * (0.5 + np.arange(math.ceil(math.asinh(reach / scale) / step)))
    tail = np.array([edges[-1] + scale * np.sinh(u), scale * np.cosh(u) * step])
    return np.concatenate([*(_gauss(*ends, 2 * density) for ends in pairwise(edges)), tail], axis=1)


def _solve(pair: Pair, cut: Truncation, kx: float, density: float) -> _Line:
    bodies = solved_bodies(pair, cut, np.array([kx]))
    wavenumbers = shared_wavenumbers(pair, bodies)
    ky, weights = _along(pair, wavenumbers, cut.reach, density)
    terms = weights * even_transmission(pair, bodies, wavenumbers, False, np.zeros(1, np.intp), ky[None])[0]
    count = DRAWS[0] * bool(pair.listed)
    running = np.cumsum(np.abs(terms.sum(axis=1)), axis=1)[turns(pair, count)]
    places = (running < running[:, -1:] * crowded((np.arange(count)[:, None] + 0.5) / DRAWS[0])).sum(axis=1)
    return _Line(terms.sum(axis=2), ky[places], np.array(len(ky)))


def fixed_transfer(pair: Pair, cut: Truncation, density: float) -> Steps[Transfer]:
    """It has no error of its own: that comes from another density."""
    kx, weights = _across(pair, cut, density)
    found = stacked((yield [Task(_solve, (pair, cut, each, density)) for each in kx.tolist()]))
    points, weights = int(found.points.sum()), QUADRANTS * weights
    lines = Lines(kx, weights, found.channels.sum(axis=2), found.draws, points / len(kx))
    solves = points * solves_a_point(pair, cut)
    return Transfer(np.tensordot(weights, found.channels, 1), np.zeros(len(pair.gaps)), points, solves, lines)
