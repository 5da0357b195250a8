"""The truncation error of a flux: judged on the integral, and mended where it is largest.

Where a corner resonates, any basis turns its continuum into lines, and Φ at one frequency may never
settle. But the lines only move weight between nearby frequencies. So such a band has one resolution
throughout, and the changes from one resolution to the next are summed over it with their signs.
So does a hyperbolic band, whose rule in k is fixed and judged in the same way.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...physics.bodies import Pair
from ...physics.corners import RESONANT_CORNER, corner_exponent, has_corner_lines, quiet, ray_slopes
from ...quadrature.panels import halved, mapped
from ...records import fieldwise
from ..group import Group
from ..lines import TRANSPARENT
from ..outcomes import Changes
from ..solver import AUTO, ELEMENTS, Solver
from .choice import with_method
from .ladder import COARSEST_ERROR, level_for
from .strategies import Effort

# However much the k integrals take, the truncation and the integral over ω each get this share of the
# tolerance. A band's first level aims at half of it.
LEAST_SHARE = 0.24
# Levels that a resonant band needs beyond that: its error is judged from the two below.
RESONANT_LEVELS = 0.6
MOST_RAISES = 4
# Ridges sweep across a band if the rays' slope changes by this much: their k then changes fourfold.
LEAST_SWEEP = 3.0
# Levels that such a band can spare, since the lines that a mesh misplaces stay within it.
SWEPT_LEVELS = 1.0
# How far a few points are trusted to correct the typical error of level 0.
DIFFICULTIES = (0.1, 2.0)


@dataclass(frozen=True)
class _Band:
    """low, high: the ends of its panels. core: where corners have lines. level: its first.

    swept: the core is hyperbolic instead.
    """

    low: float
    high: float
    core: tuple[float, float]
    solver: Solver
    exponent: float
    level: float = 0.0
    swept: bool = False

    @property
    def resonant(self) -> bool:
        return self.exponent < RESONANT_CORNER


def _middles(panels: Array) -> Array:
    return mapped(panels, np.array([0.5]))[0][:, 0]


def _runs(marked: Array) -> Array:
    """The first panel of each run with a marked node, and the one after its last."""
    return np.flatnonzero(np.diff(marked.any(axis=1), prepend=False, append=False)).reshape(-1, 2)


@dataclass(frozen=True)
class _Survey:
    """The first panels. nodes: (panels, nodes). ends: (panels, 2). pairs: of each panel that is not quiet."""

    nodes: Array
    ends: Array
    pairs: dict[int, list[Pair]]


def _survey(group: Group, panels: Array) -> _Survey:
    nodes, geometry, pairs = mapped(panels)[0], group.geometry, {}
    media = geometry.media(group.materials, nodes.ravel())
    for panel, omega in enumerate(nodes):
        own = media[panel * len(omega) : (panel + 1) * len(omega)]
        if not all(quiet(each.values()) for each in own):
            pairs[panel] = list(map(geometry.at, omega.tolist(), own))
    return _Survey(nodes, mapped(panels, np.array([0.0, 1.0]))[0], pairs)


def _bands(solver: Solver, survey: _Survey) -> Iterator[_Band]:
    """The runs of first panels in which corners have lines."""
    nodes, ends, pairs = survey.nodes, survey.ends, survey.pairs
    lined = np.zeros(nodes.shape, bool)
    for panel, own in pairs.items():
        lined[panel] = list(map(has_corner_lines, own))
    for first, after in _runs(lined):
        sharpest = min((pair for panel in range(first, after) for pair in pairs[panel]), key=corner_exponent)
        exponent = corner_exponent(sharpest)
        # Only elements can be graded deeply enough for a corner that resonates.
        method = ELEMENTS if solver.method == AUTO and exponent < RESONANT_CORNER else solver.method
        shared = replace(with_method(sharpest, replace(solver, method=method)), exponent=exponent)
        low, high = ends[first, 0], ends[after - 1, 1]
        inside, around = np.flatnonzero(lined[first:after]), [low, *nodes[first:after].ravel(), high]
        yield _Band(low, high, (around[inside[0]], around[inside[-1] + 2]), shared, exponent)


def _guides(pair: Pair) -> bool:
    """Whether some layer holds waves of its own that are hardly damped. A fixed rule would miss them."""
    layers = [layer for body in pair.bodies for layer in body.layers if layer.thickness]
    indices = [
        (medium**0.5, layer) for layer in layers for medium in layer.media if isinstance(medium, complex)
    ]
    return any(
        n.imag < TRANSPARENT * n.real and (n.real - 1) * pair.k0 * layer.thickness > 1 for n, layer in indices
    )


def _swept_bands(solver: Solver, survey: _Survey, taken: list[_Band]) -> Iterator[_Band]:
    """The runs of other first panels in which ridges sweep through the near field."""
    slopes = np.full(survey.nodes.shape, np.nan)
    for panel, own in survey.pairs.items():
        slopes[panel] = [(*ray_slopes(pair), np.nan)[0] for pair in own]
    rays = ~np.isnan(slopes)
    for band in taken:
        rays &= (survey.nodes < band.low) | (survey.nodes > band.high)
    for first, after in _runs(rays):
        inside = ~np.isnan(slopes[first:after])
        own = [survey.pairs[first + panel][node] for panel, node in np.argwhere(inside)]
        sweep = np.ptp(slopes[first:after][inside])
        if sweep > LEAST_SWEEP and own[-1].k0 * max(own[-1].gaps) < 1 and not any(map(_guides, own)):
            low, high = survey.ends[first, 0], survey.ends[after - 1, 1]
            exponent = min(map(corner_exponent, own))
            shared = replace(solver, method=ELEMENTS, exponent=exponent)
            yield _Band(low, high, (low, high), shared, exponent, swept=True)


class Resolutions:
    """The effort that each range of frequencies gets."""

    def __init__(self, group: Group, panels: Array) -> None:
        self._bands: list[_Band] = []
        if not group.flat and group.solver.order is None:
            survey = _survey(group, panels)
            self._bands = list(_bands(group.solver, survey))
            if group.solver.method in (AUTO, ELEMENTS):
                self._bands += list(_swept_bands(group.solver, survey, self._bands))
        self._probed: list[float] = []
        self._difficulty = [1.0]
        self._raised: list[tuple[float, float]] = []

    def first_panels(self, panels: Array) -> Array:
        """These, with those of a band with lines halved: they are closer than a material's features."""
        bands = map(self._band, _middles(panels))
        lined = np.array([band is not None and (band.resonant or band.swept) for band in bands])
        return np.concatenate([panels[~lined], halved(panels[lined])])

    def start(self, omega: Array, shares: Array, errors: Array) -> None:
        """Set the first levels, from the shares of the flux that these frequencies stand for and the errors
        of level 0 there.
        """
        difficulty = np.clip(np.where(errors, errors / COARSEST_ERROR, 1), *DIFFICULTIES)
        self._probed, self._difficulty = omega.tolist(), [float(f"{each:.2g}") for each in difficulty]
        for number, band in enumerate(self._bands):
            share = float(shares[(omega > band.low) & (omega < band.high)].sum())
            # Where corners resonate, a probe sees lines whose errors cancel over the band.
            share = min(share + 1e-30, 1) * min(self._hardest(*band.core), 1 if band.resonant else np.inf)
            level = level_for(LEAST_SHARE / 2 * band.solver.tolerance / share)
            level = max(level - SWEPT_LEVELS, 1) if band.swept else level
            self._bands[number] = replace(band, level=level + RESONANT_LEVELS * band.resonant)

    def _hardest(self, low: float, high: float) -> float:
        """The largest difficulty in this range and on either side of it."""
        first, last = bisect_left(self._probed, low), bisect_left(self._probed, high)
        return max(self._difficulty[max(first - 1, 0) : last + 1])

    def _band(self, omega: float) -> _Band | None:
        return next((band for band in self._bands if band.low < omega < band.high), None)

    def judged_alone(self, panels: Array) -> Array:
        """Which of these lie in no band."""
        return np.array([self._band(omega) is None for omega in _middles(panels)], bool)

    def effort(self, omega: float, further: int = 0) -> Effort:
        """further: raises beyond those made so far."""
        raises = min(further + sum(low < omega < high for low, high in self._raised), MOST_RAISES)
        band = self._band(omega)
        if band and band.core[0] < omega < band.core[1]:
            return Effort(band.level + raises, band.solver, swept=band.swept)
        return Effort(raises, difficulty=self._hardest(omega, omega))

    def errors(self, panels: Array, changes: Changes) -> tuple[Array, Array]:
        """The ranges of ω that are judged as one, (ranges, 2), and their errors (ranges, …).

        changes: each panel's integral of them, (panels, …).
        """
        ends, middles = mapped(panels, np.array([0.0, 1.0]))[0], _middles(panels)
        for band in self._bands[::-1]:
            ends[(middles > band.low) & (middles < band.high)] = band.low, band.high
        distinct, home = np.unique(ends[:, 0] + 1j * ends[:, 1], return_inverse=True)
        ranges = np.stack([distinct.real, distinct.imag], axis=1)

        def summed(parts: Array) -> Array:
            sums = np.zeros((len(ranges), *parts.shape[1:]))
            np.add.at(sums, home, parts)
            return sums

        return ranges, fieldwise(summed, changes).error

    def raise_worst(self, panels: Array, changes: Changes, room: Array, allowed: Array) -> Array:
        """Raise the level of the worst ranges until the rest fit in `room`. Returns which panels to redo."""
        ranges, errors = self.errors(panels, changes)
        room = np.maximum(room, LEAST_SHARE * allowed) + 1e-300
        excess = (errors / room).reshape(len(ranges), -1)
        redo, middles, left = np.zeros(len(panels), bool), _middles(panels), excess.sum(axis=0)
        # Going a little further now spares another round.
        limit = 1 if left.max() <= 1 else 0.8
        for worst in np.argsort(-excess.max(axis=1), kind="stable"):
            low, high = ranges[worst]
            band = self._band((low + high) / 2)
            middle = sum(band.core if band else (low, high)) / 2
            if left.max() <= limit or self.effort(middle, 1) == self.effort(middle):
                break
            self._raised.append((low, high))
            redo, left = redo | (middles > low) & (middles < high), left - 0.7 * excess[worst]
        return redo
