"""The part of the plane of k that symmetry leaves to integrate, as a family of lines."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..quadrature.budget import Budget
from ..quadrature.nested import EdgedRule, NestedRule
from ..quadrature.outer import FixedRule, OuterRule, PanelRule
from ..quadrature.panels import SINE_SQUARED, cover, subdivide
from ..quadrature.periodic import PeriodicRule
from ..quadrature.rule import NODES, WEIGHTS
from ..structure.media import asymptotes, conductivity
from ..structure.pair import Pair
from ..structure.point_group import CrossedSymmetry

# Of a frequency's budget, the lines and a fit each get this share, and the rule across them the rest.
LINE_SHARE = FIT_SHARE = 0.4
ACROSS_SHARE = 1 - LINE_SHARE - FIT_SHARE
# Flat bodies cost little, so their budget is made this much tighter: on one line, and on rays.
PLATE_SHARE, RAY_SHARE = 0.03, 0.3
# The start of a ray is idle if its two polarisations can hold no more than this share of its budget.
IDLE_SHARE = 0.8
# Across rays, the least share of the last rule's error that the next keeps: where the structure is the same
# in three directions or more, and where it is not.
LEAST_FALL = (1 / 20, 1 / 5)
# At an imaginary frequency, the k below this over the gap hold little of Φ.
SMOOTH_BELOW = 0.3
# And across a zone of up to this over the gap, the lines fall gently.
GENTLE_FALL = 3.0
# There, the angle within which the rays across wires differ from the others.
WIDE_PEAK = 0.3


class Domain(ABC):
    """Φ = measure · ∫ d(position) ∫ dk, for positions from 0 to `span`. thorough: for a frequency on its own.

    radial: whether the lines are rays from k = 0, so that the inner integral is of k dk.
    parts: how many times finer than needed a line's panels start. most: the panels that it may have.
    """

    span: float
    measure: float
    radial, parts, most = True, 1, 3000

    def __init__(self, pair: Pair, reach: float, thorough: bool) -> None:
        self.pair, self.reach, self.thorough = pair, reach, thorough

    def ends(self, positions: Array) -> Array:
        """The k at which these lines end."""
        return np.full(len(positions), self.reach)

    def overhang(self, positions: Array) -> Array:
        """How much more of the inner integral's measure these lines span than the mean one."""
        return np.zeros(len(positions))

    def border(self, first: Array, last: Array) -> Array:
        """Of log D at the two ends of the lines, that which shows where a ridge leaves them."""
        return first

    def idle(self, budget: Budget) -> float:
        """A k beyond all light lines, below which a line with this budget needs no care; or else 0."""
        return 0.0

    @property
    def finest(self) -> float:
        """The least k toward which the first panels of a line crowd."""
        return (
            SMOOTH_BELOW / max(self.pair.gaps) if self.radial and self.pair.imaginary else 1e-9 * self.reach
        )

    @property
    def signs(self) -> tuple[tuple[int, int], ...]:
        """Those of the position and of k, over which a line's integrand is averaged."""
        return ((1, 1),)

    @property
    def twice(self) -> bool:
        """Whether each line is done again on the halves of its panels, and the change counted."""
        return False

    def tightened(self, budget: Budget) -> Budget:
        return budget

    def along(self, budget: Budget) -> Budget:
        """That of one line."""
        return budget.share(LINE_SHARE, self.measure * self.span)

    @abstractmethod
    def rule(self, budget: Budget, seams: Sequence[float] = ()) -> OuterRule:
        """One that serves for any integrand. seams: as for `PanelRule`."""

    def smooth_rule(self) -> OuterRule | None:
        """One with far fewer lines, if the integrand may be smooth across them."""
        return None

    def quasi_static(self, budget: Budget) -> bool:
        """Whether the light cones are too small to be worth edges of their own."""
        return False


class Plates(Domain):
    """Between axial bodies, one ray stands for all."""

    span, measure, parts, most = 1.0, 1 / (2 * np.pi), 4, 200_000

    @property
    def twice(self) -> bool:
        """That finds a ripple which is in step with the nodes. In a flux, the other frequencies do."""
        return self.thorough

    def tightened(self, budget: Budget) -> Budget:
        return Budget(budget.relative * PLATE_SHARE, budget.absolute * PLATE_SHARE**2)

    def along(self, budget: Budget) -> Budget:
        return budget.share(1, self.measure)

    def rule(self, budget: Budget, seams: Sequence[float] = ()) -> OuterRule:
        return FixedRule(np.zeros(1), np.ones(1))


class Rays(Domain):
    """Between other flat bodies, a position is the angle of k from x."""

    def __init__(self, pair: Pair, reach: float, thorough: bool) -> None:
        super().__init__(pair, reach, thorough)
        (self._start, self.span, _), self.parts = pair.symmetry.wedge, 1 + thorough
        self.measure = 1 / (2 * np.pi * self.span)

    def tightened(self, budget: Budget) -> Budget:
        return budget.share(RAY_SHARE)

    def rule(self, budget: Budget, seams: Sequence[float] = ()) -> OuterRule:
        """Its edges are where a crystal's ε along k changes sign: the polaritons run off to infinite k."""
        if self.pair.symmetry.round:
            return FixedRule(np.zeros(1), np.array([self.span]))
        media = (each for body in self.pair.distinct_bodies for each in body.media)
        turns = {
            round((angle - self._start) % (2 * math.pi), 9) for each in media for angle in asymptotes(each)
        }
        angles = {self._start + each for each in (0, self.span, *turns) if each <= self.span}
        quarter = np.linspace(0, np.pi / 2, 1 + self.thorough + round(self.span / (np.pi / 2)))
        edges = pairwise(sorted(angles))
        return PanelRule(
            np.concatenate([subdivide(0, SINE_SQUARED, low, high - low, quarter) for low, high in edges])
        )


class Zone(Domain):
    """Between gratings, a position is a kx in half of the Brillouin zone, and k is ky > 0.

    edges: the kx at which a light line touches ky = 0. cones: the most that the waves inside can add to Φ.
    """

    radial, measure = False, 4 / (2 * np.pi) ** 2

    def __init__(self, pair: Pair, reach: float, thorough: bool) -> None:
        super().__init__(pair, reach, thorough)
        edge = np.pi / pair.period
        self.span, self.cones = min(edge, reach), max([pair.k0, *pair.light_lines]) ** 2 / (2 * np.pi)
        self.edges = [abs((k + edge) % (2 * edge) - edge) for k in pair.light_lines]

    @property
    def signs(self) -> tuple[tuple[int, int], ...]:
        return self.pair.symmetry.quadrants

    def quasi_static(self, budget: Budget) -> bool:
        return bool(
            self.cones < ACROSS_SHARE * budget.absolute.min() and self.pair.k0 * self.pair.period < 0.1
        )

    def rule(self, budget: Budget, seams: Sequence[float] = ()) -> OuterRule:
        if not self.quasi_static(budget):
            return PanelRule(cover(self.edges, self.span, self.span), seams)
        # A conductor's eddy currents open a disc of radius k0 √|ε| or less, which may hide below the first
        # node. A disc that cannot hold a share of the budget needs no node.
        pair, least = self.pair, math.sqrt(2 * np.pi * ACROSS_SHARE * budget.absolute.min())
        sizes = [abs(eps) ** 0.5 for body in pair.bodies for eps in body.permittivities]
        sizes += [abs(conductivity(medium)) for body in pair.bodies for medium in body.media]
        finest = min(least / NODES[1], self.span) if pair.k0 * max(sizes) > least else self.span
        return PanelRule(cover([], self.span, finest), seams, self.cones / self.measure)

    def smooth_rule(self) -> OuterRule:
        # At an imaginary frequency there is no light line. But the lines may fall steeply from k = 0,
        # and then none may stand for all, nor the zone's edge be a node.
        if self.pair.imaginary:
            even = self.span < min(self.reach, GENTLE_FALL / max(self.pair.gaps))
            return NestedRule.between([0, self.span], (False, even), LEAST_FALL[1], grade=1)
        return EdgedRule(self.span, self.edges, self.cones / self.measure)


class Fan(Domain):
    """A position is the angle of a ray from k = 0 to the zone's border. _edges: of its first panels."""

    _edges: Array

    def border(self, first: Array, last: Array) -> Array:
        """Where a ridge leaves the zone, the rays have a step. In a flux those move, and cancel."""
        return last * (self.thorough and not self.pair.imaginary)

    def idle(self, budget: Budget) -> float:
        k = math.sqrt(IDLE_SHARE * budget.absolute.min())
        return k * (k > max(self.pair.light_lines, default=math.inf))

    def rule(self, budget: Budget, seams: Sequence[float] = ()) -> OuterRule:
        spans = (
            subdivide(0, SINE_SQUARED, low, high - low, (0, np.pi / 2)) for low, high in pairwise(self._edges)
        )
        return PanelRule(np.concatenate(list(spans)))


class Strip(Fan):
    """The zone of a lamellar body 1, between twisted gratings or where every point is dear."""

    def __init__(self, pair: Pair, reach: float, thorough: bool) -> None:
        super().__init__(pair, reach, thorough)
        (start, self.span, _), turn = pair.symmetry.wedge, cmath.phase(pair.steps[1]) if pair.twist else 0.0
        self.measure, self._across = 1 / (2 * np.pi * self.span), (0.0, turn % np.pi)
        edges = np.add.outer(np.pi * np.arange(3), self._across).ravel().clip(start, start + self.span)
        self._edges = np.unique([start, *edges])

    def ends(self, positions: Array) -> Array:
        return (
            np.pi
            / self.pair.period
            / np.maximum(np.abs(np.cos(positions)), np.pi / self.pair.period / self.reach)
        )

    def smooth_rule(self) -> OuterRule:
        """Waves run along wires at about the speed of light, so the rays across them have a narrow peak."""
        pair, widths = self.pair, []
        light = pair.light / min(np.pi / pair.period, 2 / min(pair.gaps)) or WIDE_PEAK / 2
        for body in pair.bodies:
            sizes = [math.inf if layer.sheet else max(map(abs, layer.eps)) for layer in body.patterned]
            widths.append(min(2 * max(light, max(sizes, default=1) ** -0.5), 1))
        return PeriodicRule(*pair.symmetry.wedge, list(zip(self._across, widths, strict=True)))


class Wedge(Fan):
    """Between crossed gratings."""

    def __init__(self, pair: Pair, reach: float, thorough: bool) -> None:
        super().__init__(pair, reach, thorough)
        assert isinstance(symmetry := pair.symmetry, CrossedSymmetry)
        (_, self.span, mirrored), self._zone = symmetry.wedge, symmetry.lattice.reciprocal
        self.measure = 1 / (2 * np.pi * self.span)
        # A ray's length has a kink at each corner of the zone that it reaches. Strips have a peak and a dip
        # at the ray across them, so that must be a node: it is a mirror, or midway between two corners.
        radius = 2 * reach if mirrored else math.inf
        self._edges, kinks = symmetry.edges(radius), symmetry.corners(radius)
        # At an imaginary frequency that dip has no weight, and would only mislead.
        even = [
            mirrored and not pair.imaginary and not (abs(kinks - end) < 1e-8).any() for end in (0, self.span)
        ]
        self._even = even[0], even[1]

    def ends(self, positions: Array) -> Array:
        return np.minimum(self._zone.border(np.exp(1j * positions)), self.reach)

    def overhang(self, positions: Array) -> Array:
        widths = np.diff(self._edges)[:, None]
        squares = self.ends((self._edges[:-1, None] + widths * NODES).ravel()) ** 2
        return (self.ends(positions) ** 2 - squares @ (widths * WEIGHTS).ravel() / self.span) / 2

    def smooth_rule(self) -> OuterRule:
        """A light line that meets the border puts a kink into the rays. In a flux those move, and cancel."""
        kinked = max([self.pair.light, *self.pair.light_lines]) > abs(self._zone.reduced.first) / 2
        least = 1 if self.thorough and kinked else LEAST_FALL[self.span > 0.3 * np.pi]
        return NestedRule.between(self._edges.tolist(), self._even, least)


def domain_of(pair: Pair, reach: float, thorough: bool, rays: bool) -> Domain:
    flat = Plates if pair.symmetry.axial else Rays
    return (flat, Strip if pair.twist or rays else Zone, Wedge)[pair.symmetry.periods](pair, reach, thorough)
