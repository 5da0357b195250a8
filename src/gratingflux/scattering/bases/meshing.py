"""The mesh of polynomial elements for a pair, at a level of refinement.

Elements shrink geometrically toward each material edge, where the field is singular. Their degrees
follow from the distance to that singularity, and from the waves that they must hold. Each level
aims at an error `GAIN` times smaller, and refines every part. The constants only set how efficient
a mesh is: its error is always measured against a finer one. Lengths are in periods.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...structure.bodies import Body, Layer, make_body
from ...structure.corners import PLAIN_EXPONENT
from ...structure.media import Medium, Tensor, as_tensor, conductivity, crystal, principal
from ...structure.pair import Pair
from ...structure.slits import blocking
from ..fits.ports import sharp_orders
from ..flat import flat_response
from ..ladder import GAIN
from ..waves import held_index, open_orders
from .elements import Mesh
from .tunnelling import plasmon_wavenumber

# The ratio of neighbouring elements toward an edge, and the smallest at level 0 over the edge's scale.
GRADING, TIP = 0.1, 0.8
# The edge of a strip is graded this much further: its smallest element widens it.
STRIP_TIP = 0.1
# Grading goes on to this share of an interval. Beside a sliver, one element would need a huge degree.
GRADED_SHARE = 0.02
# No corner is graded less than a conductor's, or more than for this ν. A resonant corner would ask for
# elements below round-off.
LEAST_EXPONENT = 0.175
# The smallest element over its edge's scale, and the highest level, that round-off allows.
SMALLEST_TIP, HIGHEST_LEVEL = 2e-8, 11.0
# An element of this many skin depths holds the field in a conductor's wall at level 0.
SKIN_DEPTHS = 4.0
# Below this k0 · period, any mesh has the light line in its place. The exact k is not quite the mesh's own
# derivative, and the huge ε of a conductor would turn the difference into a loss.
LEAST_PINNED = 0.1
# The degree of an element that has nothing to resolve.
BASE_DEGREE = 2
# The share of the tunnelling between flat surfaces that level 0 may leave unresolved.
TUNNELLING_LEFT = 0.1
# Edges closer than this share one node, and no element is smaller than the second: round-off forbids it.
SHARED_NODE, SMALLEST = 1e-8, 1e-10
# A sliver is graded as if it were this wide. One that blocks more than that share has a capacitance between
# its lips, which counts down to the second share of its depth.
NARROWEST, SLIT_DEPTHS = 1e-3, 0.01


@dataclass(frozen=True)
class _Edge:
    """tip: the smallest element. scale: the size of the singular region. reach: how far to grade."""

    x: float
    tip: float
    scale: float
    reach: float


def tip_power(exponent: float) -> float:
    """The power of the smallest element that the error is taken to follow at a corner with this ν."""
    return 2 * min(max(exponent, LEAST_EXPONENT), PLAIN_EXPONENT)


def highest_level(exponent: float) -> float:
    return min(tip_power(exponent) * math.log(TIP / SMALLEST_TIP, GAIN), HIGHEST_LEVEL)


def _corners(pair: Pair, level: float, exponent: float) -> Iterator[_Edge]:
    for body in pair.distinct_bodies:
        away = min(pair.gaps) / pair.period  # from the other body
        for layer in body.layers:
            segments = [] if layer.uniform else list(layer.segments())
            least = min(NARROWEST, SLIT_DEPTHS * layer.thickness / pair.period)
            halves = [
                max(width / 2, least if blocked > NARROWEST and width > SHARED_NODE else NARROWEST)
                for width, blocked in blocking(pair, layer)
            ]
            for i, ((_, _, one), (x, _, other)) in enumerate(pairwise(segments[-1:] + segments)):
                reach = min(away, halves[i - 1], halves[i])
                tip = TIP * reach * GAIN ** (-level / tip_power(exponent))
                if layer.sheet:
                    # The plasmon's decay length takes the place of the skin depth.
                    skin = abs(conductivity(one) - conductivity(other)) / (2 * pair.k0 * pair.period)
                    tip *= STRIP_TIP * min(1, max(skin / reach, NARROWEST))
                    skin = reach
                else:
                    axes = list(zip(*(principal(as_tensor(each)) for each in (one, other)), strict=True))
                    entries = np.array([as_tensor(each).matrix for each in (one, other)])
                    step = np.abs(entries[0] - entries[1])
                    sums = np.abs(entries.sum(axis=0).diagonal())
                    contrast = float((step / np.maximum(np.sqrt(np.outer(sums, sums)), step + 1e-300)).max())
                    skin = SKIN_DEPTHS / (
                        pair.k0 * pair.period * max(abs(eps) for each in axes for eps in each) ** 0.5
                    )
                    tip *= contrast ** (-1 / PLAIN_EXPONENT)
                yield _Edge(
                    x, max(min(tip, skin / (1 + max(level, 0) / 2)), SMALLEST), min(reach, skin), reach
                )
            away += layer.thickness / pair.period


def _edges(pair: Pair, level: float, exponent: float) -> list[_Edge]:
    """The edges of both bodies, each as demanding as its neighbours make it."""
    corners = np.array(
        [(edge.x, edge.tip, edge.scale, edge.reach) for edge in _corners(pair, level, exponent)]
    )
    x = np.unique(corners[:, 0])
    x = x[np.diff(x, append=x[0] + 1) > SHARED_NODE]
    distances = np.abs((x[:, None] - corners[:, 0] + 0.5) % 1 - 0.5)
    demands = [(column + distances).min(axis=1) for column in corners.T[1:]]
    return [_Edge(*row) for row in np.transpose([x, *demands]).tolist()]


def _column(body: Body, x: float) -> Body:
    """The flat body that has this one's layers at x, as waves along x see them."""

    def axial(medium: Medium) -> Medium:
        return crystal(medium.x, medium.x, medium.z) if isinstance(medium, Tensor) else medium

    layers = [Layer(layer.thickness, (0.0,), (axial(layer.at(x)),)) for layer in body.layers]
    return make_body(layers, axial(body.behind), body.free_standing)


@lru_cache(maxsize=256)
def _tunnelling(flat: Pair) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Wavenumbers, and the part of Φ that lies beyond each between flat bodies."""
    ratio, highest = 1.15, flat.k0 + 12 / flat.gaps[0]
    k = highest * ratio ** np.arange(-math.ceil(math.log(8 * highest / flat.k0, ratio)), 1.0)
    one, two = (flat_response(body, flat.frequency, k[None] ** 2) for body in flat.bodies)
    round_trip = np.exp(2j * np.sqrt((flat.frequency**2).real - k**2 + 0j) * flat.gaps[0])
    echo = one.reflected * two.reflected * round_trip
    if flat.imaginary:  # the gradient of the pressure
        passed = np.abs(echo).sum(axis=0) * (flat.k0**2 + k**2)
    else:
        passed = np.abs(one.absorbed * two.absorbed * round_trip / (np.abs(1 - echo) ** 2 + 1e-100)).sum(
            axis=0
        )
    parts = passed * k**2 * math.log(ratio) / (2 * np.pi)
    return tuple(k), tuple(np.cumsum(parts[::-1])[::-1])


def _intervals(edges: list[_Edge]) -> list[tuple[_Edge, _Edge, float]]:
    return [(left, right, (right.x - left.x) % 1 or 1.0) for left, right in pairwise(edges + edges[:1])]


def _columns(pair: Pair, edges: list[_Edge]) -> list[tuple[Pair, float]]:
    """For each interval, the flat bodies that face each other there, and its width."""
    found = []
    for left, _, width in _intervals(edges):
        first, second = (_column(body, left.x + width / 2) for body in pair.bodies)
        flat = Pair(pair.k0, pair.period, (first, second), (min(pair.gaps),), (0,), imaginary=pair.imaginary)
        found.append((flat, width))
    return found


def _wavenumbers(columns: list[tuple[Pair, float]], share: float) -> list[float]:
    """For each interval, the largest k that it must hold: of light, or of all but this share of Φ."""
    left_out = share * sum(_tunnelling(flat)[1][0] * width for flat, width in columns)
    found = []
    for flat, width in columns:
        media = [eps for body in flat.bodies for eps in body.permittivities]
        light = flat.light * held_index(media, flat.k0 * flat.period * width)
        tunnels = [k for k, beyond in zip(*_tunnelling(flat), strict=True) if beyond * width > left_out]
        found.append(max([light, *tunnels]))
    return found


def farthest_in_columns(pair: Pair, share: float) -> float:
    """The largest k of light, or of all but this share of what tunnels between flat bodies."""
    return max(_wavenumbers(_columns(pair, _edges(pair, 0, PLAIN_EXPONENT)), share))


def _graded(edge: _Edge, width: float) -> list[float]:
    """The distances from an edge of the nodes that close in on it."""
    distances: list[float] = []
    distance = edge.tip
    while distance < width / 3 and (not distances or distance < max(edge.reach / 3, GRADED_SHARE * width)):
        distances.append(distance)
        distance /= GRADING
    return distances


def _degree(edge: _Edge, near: float, far: float, level: float) -> float:
    """For an element between these distances from a singularity."""
    if near == 0:  # the error goes as the size over the degree squared
        return BASE_DEGREE + 2 * math.log(max(far / edge.tip, 1))
    # Polynomials converge as ρ^(−2p), with the ellipse ρ that reaches the singularity.
    ellipse = (far**0.5 + near**0.5) / (far**0.5 - near**0.5)
    wanted = level * math.log(GAIN) + 2 * PLAIN_EXPONENT * math.log(min(1, far / edge.scale))
    return BASE_DEGREE + wanted / (2 * math.log(ellipse))


def _planes(pair: Pair) -> int:
    """How many orders have a light line near the zone, in the gap or in a uniform medium."""
    if pair.imaginary:
        return 1
    uniform = [eps for body in pair.bodies for layer in body.layers if layer.uniform for eps in layer.eps]
    media = {1, *uniform, *(eps for body in pair.bodies for eps in principal(body.behind))}
    near = (sharp_orders(eps, pair.k0, pair.period, (0, np.pi / pair.period)) for eps in media)
    return max(open_orders(pair.k0, pair.period), *near)


@lru_cache(maxsize=32)
def mesh_at(pair: Pair, level: float, planes: int = 0, exponent: float = PLAIN_EXPONENT) -> Mesh:
    """The mesh for a pair whose shift is part of body 2. It holds at least `planes` plane waves.

    exponent: the ν of its sharpest corner.
    """
    # A plasmon far shorter than the gap is only launched by the edges, and need not be held at a low level.
    farthest = math.inf if planes else (2 + 1.5 * max(level, 0)) / min(pair.gaps)
    edges, planes = _edges(pair, level, exponent), max(planes, _planes(pair))
    elements = []
    wavenumbers = _wavenumbers(_columns(pair, edges), TUNNELLING_LEFT / GAIN**level)
    for (left, right, width), k in zip(_intervals(edges), wavenumbers, strict=True):
        k = max(k, min(plasmon_wavenumber(pair, width), farthest))
        rising, falling = _graded(left, width), _graded(right, width)
        cuts = [0.0, *rising, *(width - distance for distance in reversed(falling)), width]
        for number, (low, high) in enumerate(pairwise(cuts)):
            sides = [_degree(left, low, high, level)] * (number <= len(rising))
            sides += [_degree(right, width - high, width - low, level)] * (number >= len(rising))
            sides.append(
                BASE_DEGREE + level * math.sqrt(width) if len(cuts) == 2 else 0
            )  # ungraded, it still refines
            waves = max(k * pair.period, math.pi * planes) * (high - low) / 2
            degree = (max(0, *sides) ** 1.5 + waves**1.5) ** (1 / 1.5)
            elements.append(((left.x + low) % 1, max(1, round(degree))))
    nodes, degrees = zip(*sorted(elements), strict=True)
    return Mesh(nodes, degrees, planes, pair.light * pair.period > LEAST_PINNED)
