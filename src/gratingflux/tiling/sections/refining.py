"""Finer triangles toward the corners and under a conductor's surface, and the degree of each.

Edges are cut in the coordinates of the coarse triangles, so the finer ones bend with the borders.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...structure.outlines import TOUCHING
from ...structure.profiles import SMOOTH_TURN
from ..triangles import FLIP, NEXT, Tiling
from .coarse import WIDEST, Slab
from .polynomials import MOST_DEGREE, SIDES
from .smoothing import distances

# The least ratio of successive rings around a corner, and the smallest ring over the first.
GRADING, SMALLEST_RING = 0.08, 1e-6
# Between borders that meet at less than this angle, a plasmon grows ever shorter on its way to the tip. The
# second is the least ratio of rings that follow it.
NARROW, NARROW_GRADING = math.pi / 6, 0.3
# The smallest ring over the first, where that would leave the error that level 0 aims at.
TIP = 0.35
# A ring's error falls by about exp(−this) with each degree.
RATE = 1.9
# Within a period, an error counts as the distance from the other body to the minus this power.
FADING = 2.0
# The curls of a large triangle gain the root of this in degree for each that its gradients do.
CURL_SHARE = 0.5
# Polynomials of degree p hold the field of a conductor to a depth of 1/|k| times the first, and p the second.
SKIN = (0.5, 1.0)
# A point lies within that row if it is no deeper than this share of it.
WITHIN = 0.6
# A wall is beside a point if it is no further than the nearest by this share of the row.
BESIDE = 0.05


class Fineness(NamedTuple):
    """degree: of a coarse triangle without waves. gain: by which a corner's error is to fall.

    exponent: the ν of the sharpest corner. waves, skins: for each filling, the k that travels in it, and the
    greatest |k| of a field that decays. shields: the least, if all do. along: the k to hold on a sheet.
    scale: of the waves from the gap.
    """

    degree: int
    gain: float
    exponent: float
    waves: tuple[float, ...]
    skins: tuple[float, ...]
    shields: tuple[float, ...]
    along: float
    scale: float


@dataclass(frozen=True)
class Mesh:
    """By triangle. vertices: in rising order. weights: (triangles, corners, 3), of the corners in its parent.

    degrees: (triangles, 2), of the gradients and of the fields with a curl.
    """

    slab: Slab
    tiling: Tiling
    parents: Indices
    vertices: Indices
    weights: Array
    degrees: Indices

    @property
    def fillings(self) -> Indices:
        return self.tiling.fillings[self.parents, 0]

    def places(self, triangles: Indices, weights: Array) -> Array:
        """As `Tiling.places`, (3, triangles, points), for these weights (3, points) in each."""
        found, corners = np.empty((3, len(triangles), weights.shape[1]), complex), self.weights[triangles]
        for parent in np.unique(self.parents[triangles]).tolist():
            own = np.flatnonzero(self.parents[triangles] == parent)
            found[:, own] = self.tiling.places(parent, corners[own].transpose(2, 0, 1) @ weights)
        found[1:] = np.einsum("tij,jtp->itp", corners[:, 1:, 1:] - corners[:, :1, 1:], found[1:])
        return found

    @cached_property
    def corners(self) -> Array:
        return self.places(np.arange(len(self.parents)), np.eye(3))[0]

    @cached_property
    def _edges(self) -> tuple[Indices, Indices]:
        ends, numbers = np.unique(self.vertices[:, SIDES].reshape(-1, 2), axis=0, return_inverse=True)
        return ends, numbers.reshape(-1, 3)

    @property
    def ends(self) -> Indices:
        """The vertices of each edge."""
        return self._edges[0]

    @property
    def edges(self) -> Indices:
        """That of each triangle's `SIDES`."""
        return self._edges[1]

    @cached_property
    def sides(self) -> Indices:
        """(edges, 2): 3 · triangle + side, for the two that each lies between. A face has one, twice."""
        ranking, counts = np.argsort(self.edges.ravel(), kind="stable"), np.bincount(self.edges.ravel())
        return ranking[np.transpose([np.cumsum(counts) - counts, np.cumsum(counts) - 1])]

    @cached_property
    def spans(self) -> Array:
        """(edges, 2): where each starts and ends, in its first triangle."""
        return self.corners[:, SIDES].reshape(-1, 2)[self.sides[:, 0]]


class _Refiner:
    def __init__(self, slab: Slab, tiling: Tiling) -> None:
        self._slab, self._tiling, self._count = slab, tiling, int(tiling.vertices.max()) + 1
        self._parents = np.flatnonzero(tiling.fillings[:, 0]).tolist()
        self._vertices = tiling.vertices[self._parents].tolist()
        self._weights = [np.eye(3) for _ in self._parents]
        self.spared = [0.0] * len(self._parents)  # of its degree, by each
        self.around = defaultdict[int, set[int]](set)
        for triangle, own in enumerate(self._vertices):
            for vertex in own:
                self.around[vertex].add(triangle)

    def cut(self, start: int, end: int, share: float) -> int:
        """The edge between these vertices, at this share of its way. Returns the new vertex."""
        new, self._count = self._count, self._count + 1
        for triangle in sorted(self.around[start] & self.around[end]):
            vertices, weights = self._vertices[triangle], self._weights[triangle]
            i, j, number = vertices.index(start), vertices.index(end), len(self._parents)
            other, own, point = (
                vertices.copy(),
                weights.copy(),
                weights[i] + share * (weights[j] - weights[i]),
            )
            vertices[j], weights[j], other[i], own[i] = new, point, new, point
            self._vertices.append(other)
            self._weights.append(own)
            self._parents.append(self._parents[triangle])
            self.spared.append(self.spared[triangle])
            self.around[end].remove(triangle)
            self.around[new].add(triangle)
            for vertex in other:
                self.around[vertex].add(number)
        return new

    def ring(self, vertex: int, share: float, spared: float) -> None:
        """The longest edges first, so that the new diagonals are short."""
        lengths = {
            other: abs((self._weights[each][i] - self._weights[each][own.index(vertex)]) @ corners)
            for each in self.around[vertex]
            for own, corners in [(self._vertices[each], self._tiling.corners[self._parents[each]])]
            for i, other in enumerate(own)
            if other != vertex
        }
        for other in sorted(lengths, key=lambda each: (-round(math.log(lengths[each]), 6), each)):
            self.cut(vertex, other, share)
        for triangle in self.around[vertex]:
            self.spared[triangle] += spared

    def mesh(self, degrees: Indices | None = None) -> Mesh:
        vertices = np.array(self._vertices)
        ranking = np.argsort(vertices, axis=1)
        weights = np.take_along_axis(np.array(self._weights), ranking[..., None], 1)
        degrees = np.ones((len(vertices), 2), np.intp) if degrees is None else degrees
        return Mesh(self._slab, self._tiling, np.array(self._parents), np.sort(vertices), weights, degrees)


def _ways(tiling: Tiling) -> tuple[Indices, Array]:
    """The vertices from which borders start, and their directions there."""
    return tiling.vertices[tiling.on_border], np.sign(tiling.sides + tiling.bends @ FLIP)[tiling.on_border]


def _is_narrow(ways: Array) -> bool:
    return bool((np.abs(np.angle(ways[:, None] / ways)) < NARROW).sum() > len(ways))


def _turns(slab: Slab, tiling: Tiling, starts: Indices, ways: Array) -> Array:
    """By how much the borders turn at each vertex. A junction or a strip's end counts as a right angle."""
    sums = np.zeros(count := tiling.vertices.max() + 1, complex)
    np.add.at(sums, starts, ways)
    turns = 2 * np.arcsin(np.minimum(np.abs(sums) / 2, 1))
    turns[np.bincount(starts, minlength=count) > 2] = np.pi / 2
    for stratum, depth in zip(slab.strata, slab.planes, strict=False):
        for edge in stratum.edges * (len(stratum.edges) > 1 and not stratum.thickness):
            apart = (tiling.corners - 1j * depth) / slab.period - edge
            turns[tiling.vertices.flat[np.abs(apart - np.round(apart.real)).argmin()]] = np.pi / 2
    return turns * (turns > SMOOTH_TURN)


def _skin_depths(fineness: Fineness) -> Array:
    """How thick the first row of triangles is in each filling."""
    return (SKIN[0] + SKIN[1] * fineness.degree) / np.array([0, *fineness.skins]).clip(1e-30)


def _grade_corners(refiner: _Refiner, slab: Slab, tiling: Tiling, fineness: Fineness) -> None:
    """The error of a corner goes as (1 − ν)², and as its smallest ring to the power 2ν."""
    starts, ways = _ways(tiling)
    turns, inside = _turns(slab, tiling, starts, ways), tiling.fillings[:, 0] > 0
    lengths, skins = np.zeros(len(turns)), np.full(len(turns), np.inf)
    for ends in (tiling.vertices[inside], tiling.vertices[inside][:, NEXT]):
        np.maximum.at(lengths, ends, np.abs(tiling.sides[inside]))
    np.minimum.at(skins, tiling.vertices, _skin_depths(fineness)[tiling.fillings])
    corners = np.flatnonzero(turns)
    for vertex in corners.tolist():
        exponent = 1 - (1 - fineness.exponent) * min(turns[vertex] / min(turns.max(), np.pi / 2), 1)
        # Many corners are the roughness of a surface, and each counts by its size.
        weight = min(max(4 * lengths[vertex] / slab.period, 16 / len(corners)), 1)
        wanted = fineness.gain * weight * min(3 * (1 - exponent), 1) ** 2 + 1e-30
        tip = TIP * wanted ** (-0.5 / exponent)
        if turns[vertex] * weight > 0.3:  # there the current is singular down to the skin depth
            tip = min(tip, skins[vertex] / lengths[vertex] / fineness.degree)
        grading = NARROW_GRADING if _is_narrow(ways[starts == vertex]) else GRADING
        rings = math.ceil(math.log(tip := max(tip, SMALLEST_RING), grading)) if tip < 0.5 else 0
        for _ in range(rings):
            # The loss in a thin skin falls only as the cube root of the distance.
            power = 2 * exponent if skins[vertex] > lengths[vertex] else min(2 * exponent, 0.5)
            refiner.ring(vertex, tip ** (1 / rings), -power * math.log(tip) / rings / RATE)


def _along(mesh: Mesh, edges: Indices, shares: Array) -> Array:
    """(edges, shares): the points so far along each."""
    (triangles, sides), found = (
        np.divmod(mesh.sides[edges, 0], 3),
        np.empty((len(edges), len(shares)), complex),
    )
    for side, ends in enumerate(np.eye(3)[SIDES]):
        found[sides == side] = mesh.places(triangles[sides == side], ends.T @ [1 - shares, shares])[0]
    return found


def _surface(mesh: Mesh, filling: int) -> tuple[Indices, Array]:
    """Its edges, and short straight segments along those."""
    own = mesh.fillings[mesh.sides // 3] == filling
    points = _along(mesh, edges := np.flatnonzero(own[:, 0] != own[:, 1]), np.linspace(0, 1, 7))
    return edges, np.stack([points[:, :-1].ravel(), points[:, 1:].ravel()], axis=1)


def _inner_edges(mesh: Mesh, filling: int) -> Indices:
    return np.flatnonzero((mesh.fillings[mesh.sides // 3] == filling).all(axis=1))


def _add_skin(refiner: _Refiner, filling: int, depth: float) -> None:
    """A thin row of triangles under its surface. An edge from surface to surface is halved first.

    Each edge that starts within the row is cut where it leaves the skin of the wall beside its start, however
    near its end is to another. Else a large triangle would reach up into a skin, and no degree holds that.
    """
    mesh = refiner.mesh()
    (surface, segments), edges, period = (
        _surface(mesh, filling),
        _inner_edges(mesh, filling),
        mesh.slab.period,
    )
    edges = edges[np.isin(mesh.ends[edges], mesh.ends[surface]).all(axis=1)]
    middles = distances(_along(mesh, edges, np.array([0.5]))[:, 0], segments, period)
    for start, end in mesh.ends[edges[middles > WITHIN * depth]].tolist():
        refiner.cut(start, end, 0.5)
    walls, done = segments.reshape(len(surface), -1, 2), set[tuple[int, int]]()
    for _ in range(2):  # an edge may need a cut at either end
        edges = _inner_edges(mesh := refiner.mesh(), filling)
        apart = np.stack([distances(mesh.spans[edges].ravel(), wall, period) for wall in walls], axis=1)
        for ends, own in zip(mesh.ends[edges].tolist(), apart.reshape(len(edges), 2, -1), strict=True):
            for (start, end), (here, there) in ((ends, own), (ends[::-1], own[::-1])):
                near = here.min()
                far = there[here < near + BESIDE * depth].min()
                if near < WITHIN * depth and far > depth + near and (start, end) not in done:
                    done.add((start, refiner.cut(start, end, min((depth - near) / (far - near), 0.5))))
                    break


def _shielding(mesh: Mesh, fineness: Fineness) -> Array:
    """The degrees that each triangle can spare, since it lies deep in a conductor."""
    found = np.zeros(len(mesh.parents))
    for filling in set(mesh.fillings.tolist()):
        if k := fineness.shields[filling - 1]:
            own = np.flatnonzero(mesh.fillings == filling)
            points = mesh.places(own, np.hstack([np.eye(3), (1 - np.eye(3)) / 2]))[0]
            depths = distances(points.ravel(), _surface(mesh, filling)[1], mesh.slab.period)
            found[own] = k * depths.reshape(points.shape).min(axis=1) / RATE
    return found


def _degrees(mesh: Mesh, fineness: Fineness, spared: Array) -> Indices:
    """Only a good conductor bends the magnetic field, so elsewhere a small triangle hardly needs curls."""
    slab, corners, degree = mesh.slab, mesh.corners, fineness.degree
    waves, skins = np.pad([fineness.waves, fineness.skins], ((0, 0), (1, 0)))
    waves, sizes = waves[mesh.fillings], np.abs(corners - corners[:, NEXT]).max(axis=1)
    for stratum, depth in zip(slab.strata, slab.planes, strict=False):
        touching = np.abs(corners.imag - depth).min(axis=1) < TOUCHING * slab.period
        waves = np.maximum(waves, fineness.along * touching * (not stratum.thickness))
    away = np.minimum(fineness.scale + corners.imag.min(axis=1) - slab.planes[0], WIDEST * slab.period)
    spared = spared + FADING * np.log(np.maximum(away / fineness.scale, 1)) / RATE
    own = np.maximum(
        np.maximum(degree - spared, min(degree, 1 + degree // 3)) - _shielding(mesh, fineness), 1
    )
    shares = np.maximum(CURL_SHARE * np.minimum(sizes / away, 1), np.minimum(sizes * skins.max(), 1)) ** 0.5
    shares[mesh.sides[(mesh.sides[:, 0] == mesh.sides[:, 1]) & (mesh.spans[:, 0].imag < 0), 0] // 3] = 1
    both = np.transpose([own, np.minimum(1 + (degree - 1) * shares, own)])
    both = (both**1.5 + (waves * sizes / 2)[:, None] ** 1.5) ** (1 / 1.5)
    return np.minimum(np.round(both), MOST_DEGREE).astype(np.intp)


def refined(slab: Slab, tiling: Tiling, fineness: Fineness) -> Mesh:
    refiner = _Refiner(slab, tiling)
    _grade_corners(refiner, slab, tiling, fineness)
    for filling, depth in enumerate(_skin_depths(fineness)):
        if depth < slab.period + 2 * slab.planes[-1] and filling in tiling.fillings:
            _add_skin(refiner, filling, depth)
    return refiner.mesh(_degrees(refiner.mesh(), fineness, np.array(refiner.spared)))
