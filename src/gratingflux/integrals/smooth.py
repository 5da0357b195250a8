"""Φ from a few lines of full solves, for an integrand that is smooth in kx between its light lines.

Each span of kx has a nested rule, which grows where the error is largest. The integral along a line
is even about the centre and the edge of the zone, so the spans that end there need half the lines.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps
from ..physics.bases import Truncation
from ..physics.bodies import Pair
from ..physics.conductors import SLOWS_HARMONICS
from ..physics.waves import open_orders
from ..quadrature.budget import Budget
from ..quadrature.patterson import EVEN, WHOLE, Nested
from ..quadrature.rule import SHORT
from ..records import joined
from .integrands import CRYSTAL_COST
from .lines import LineIntegrals, light_lines, line_task, sharp_turns
from .zone import (
    KY_SHARE,
    QUADRANTS,
    Lines,
    Transfer,
    folded_light_lines,
    in_batches,
    light_cones,
    solve_lines,
    zone_edge,
)

# Beyond so many lines the adaptive rule is better, and beyond so many points a fit is cheaper.
MOST_LINES, MOST_POINTS = 64, 4000
# The error falls about as this power of the lines, and a fit costs as much as so many lines of full solves
# for each of its ranges of kx. Both were measured on random gratings.
FALL, LINES_A_FIT = 3.0, 25
# With so many orders in the light cone, their sum along a line hardly depends on kx. Each is a port too,
# so a fit saves little.
MANY_ORDERS = 6
# On the chord of a light cone, each of the nested rules is at least this much better than the last.
# It guards against a chance agreement too.
BEST_GAIN = 20.0


@dataclass
class _Span:
    """kx = centre + radius · t. grade: the nested rule in use. lines: where its lines are kept."""

    rule: Nested
    centre: float
    radius: float
    grade: int = 1
    lines: list[int] = field(default_factory=list)

    @property
    def kx(self) -> Array:
        return self.centre + self.radius * self.rule.nodes[: len(self.rule.weights[self.grade])]

    @property
    def ends(self) -> list[float]:
        return sorted([self.centre + self.radius, self.centre - self.radius * (self.rule is WHOLE)])

    def weights(self, grade: int) -> Array:
        return self.rule.weights[grade] * QUADRANTS * abs(self.radius) * (1 + (self.rule is WHOLE))

    def error(self, values: Array) -> Array:
        if not self.grade:
            return np.zeros(values.shape[1])
        sums = [
            (own := self.weights(grade)) @ values[self.lines[: len(own)]] for grade in range(self.grade + 1)
        ]
        *earlier, last = np.abs(np.diff(sums, axis=0))
        return np.maximum(last, earlier[-1] / BEST_GAIN) if earlier else last

    def refined(self) -> list["_Span"]:
        if self.grade + 1 < len(self.rule.weights):
            return [_Span(self.rule, self.centre, self.radius, self.grade + 1, self.lines)]
        half = self.radius / 2
        if self.rule is WHOLE:
            return [_Span(WHOLE, self.centre + side, half, 2) for side in (-half, half)]
        halves = [_Span(EVEN, self.centre, half, 2), _Span(WHOLE, self.centre + 1.5 * half, abs(half) / 2, 2)]
        return halves if half > 0 else halves[::-1]


def _spans(pair: Pair, end: float) -> list[_Span]:
    edges = sorted({round(edge / end, 6) for edge in folded_light_lines(pair)} - {0})
    edges = [end * edge for edge in edges if edge < 1] or [end / 2]
    inner = [_Span(WHOLE, (low + high) / 2, (high - low) / 2) for low, high in pairwise(edges)]
    return [_Span(EVEN, 0, edges[0]), *inner, _Span(EVEN, end, edges[-1] - end)]


def _first_spans(pair: Pair, end: float, budget: Budget) -> list[_Span]:
    """One line stands for all light cones, unless they overlap and may matter."""
    light = light_lines(pair)[-1]
    if light > 0.99 * end and light_cones(pair) > budget.absolute.min():
        return _spans(pair, end)
    edge = _spans(pair, end)[-1].ends[0] if light <= 0.99 * end else end / 2
    return [_Span(EVEN, 0, edge, grade=0), _Span(EVEN, end, edge - end, grade=0)]


def _refined(pair: Pair, spans: list[_Span], worst: list[int]) -> list[_Span]:
    if spans[0].grade or 0 not in worst:
        return [part for i, span in enumerate(spans) for part in (span.refined() if i in worst else [span])]
    # The light cones matter after all, and each gets its span.
    cones, outside = _spans(pair, spans[-1].ends[1]), spans[1:]
    cones[0].lines = spans[0].lines
    if not math.isclose(cones[-1].ends[0], outside[0].ends[0]):
        return cones
    return _refined(pair, cones[:-1] + outside, [len(cones) - 2 + i for i in worst if i])


def _unseen(spans: list[_Span], kx: Array, values: Array, origin: Array) -> Array:
    """What may hide between two lines, (spans, placements).

    That is a step between two spans, which neither rule sees; or a ridge that crosses ky = 0, and
    then runs along the lines.
    """
    hidden = np.zeros((len(spans), values.shape[1]))
    ranked = [np.array(span.lines)[np.argsort(span.kx)] for span in spans]
    for number, (span, lines) in enumerate(zip(spans, ranked, strict=True)):
        hidden[number] += (
            sharp_turns(origin[lines].T) * np.diff(kx[lines]) @ np.abs(np.diff(values[lines], axis=0))
        )
        if number:
            before, after = ranked[number - 1][-1], lines[0]
            step = np.abs(values[after] - values[before]) / 2
            hidden[number - 1] += step * (span.ends[0] - kx[before])
            hidden[number] += step * (kx[after] - span.ends[0])
    return QUADRANTS * hidden


def _worst(errors: Array, allowed: Array) -> list[int]:
    """The spans to refine, so that the rest meet `allowed`."""
    ranking = np.argsort((errors / (np.abs(allowed) + 1e-300)).max(axis=1), kind="stable")
    return [int(span) for span in ranking[(np.cumsum(errors[ranking], axis=0) > allowed).any(axis=1)]]


def dielectric(pair: Pair) -> bool:
    return not any(
        any(map(SLOWS_HARMONICS.met_by, body.permittivities)) or any(layer.sheet for layer in body.layers)
        for body in pair.bodies
    )


def smoothed_by_orders(pair: Pair) -> bool:
    """Whether many orders are open, and no conductor gives them ridges too sharp to even out."""
    return open_orders(pair.k0, pair.period) >= MANY_ORDERS and dielectric(pair)


def too_many_teeth(pair: Pair) -> bool:
    """Whether a comb alone, at a panel a tooth on each line, would use up the points."""
    return pair.teeth * SHORT.points * MOST_LINES > MOST_POINTS


class SmoothRule:
    """hasty: it gives up where a fit would have been cheaper. points: those that it has solved so far."""

    def __init__(self, pair: Pair, cut: Truncation, budget: Budget, hasty: bool) -> None:
        self.pair, self.cut, self.budget, self.hasty, self.points = pair, cut, budget, hasty, 0
        self._end = zone_edge(pair, cut)
        self._spans, self._kx = _first_spans(pair, self._end, budget), np.empty(0)
        self._results: list[LineIntegrals] = []
        self._spent = False

    def transfer(self, ranges: int = 0) -> Steps[Transfer | None]:
        """Φ without its cost, or None if the rule gives up.

        ranges: those of a fit, to give way to it as soon as it is likely to be cheaper. A further call goes
        on from there.
        """
        isotropic = all(body.isotropic for body in self.pair.patterned_bodies)
        most = MOST_POINTS / (1 if isotropic else CRYSTAL_COST)
        while not self._spent:
            found = yield from self._solved()
            transfer, errors, room = self._summed(found)
            if not (worst := _worst(errors, room)):
                return transfer
            self._spans, lines = _refined(self.pair, self._spans, worst), len(self._kx)
            planned = lines + sum(len(span.kx) - len(span.lines) for span in self._spans)
            self._spent = planned > MOST_LINES or (self.hasty and self.points * planned > most * lines)
            needed = lines * (errors.sum(axis=0) / (room + 1e-300)).max() ** (1 / FALL)
            if needed - lines > LINES_A_FIT * ranges > 0:
                break
        return None

    def _solved(self) -> Steps[LineIntegrals]:
        """All lines, with those that the spans lack."""
        pair, cut, known = self.pair, self.cut, len(self._kx)
        for span in self._spans:
            new = span.kx[len(span.lines) :]
            span.lines += range(len(self._kx), len(self._kx) + len(new))
            self._kx = np.concatenate([self._kx, new])
        along = self.budget.share(KY_SHARE, QUADRANTS * self._end)
        # A fit has about so many ports for each function of a mesh.
        batches = in_batches(pair, self._kx[known:], cut.basis.size * 3 // 4)
        self._results += yield [line_task(solve_lines, pair, cut, {}, batch, along) for batch in batches]
        found = joined(self._results)
        self.points = int(found.points.sum())
        return found

    def _summed(self, found: LineIntegrals) -> tuple[Transfer, Array, Array]:
        """Φ, the errors of the spans, and what the lines leave of the budget for those."""
        spans, kx, channels = self._spans, self._kx, found.channels
        values, weights = channels.sum(axis=2), np.zeros(len(kx))
        for span in spans:
            weights[span.lines] = span.weights(span.grade)
        # The split by channel steps at the light line even where the total is smooth.
        propagating = channels[..., :2].sum(axis=2)
        errors = _unseen(spans, kx, values, found.origin)
        errors += [np.maximum(span.error(values), span.error(propagating) / BEST_GAIN) for span in spans]
        errors[0] += light_cones(self.pair) * (spans[0].grade == 0)
        if spans[-1].grade == 0:  # two lines will do only if they are much alike
            errors[-1] += 2 * np.ptp(values[weights > 0], axis=0) * weights.sum()
        allowed, inner, used = self.budget.allowed(weights @ values), weights @ found.errors, weights > 0
        lines = Lines(kx[used], weights[used], values[used], found.draws[used], self.points / len(kx))
        transfer = Transfer(np.tensordot(weights, channels, 1), errors.sum(axis=0) + inner, 0, 0, lines)
        return transfer, errors, np.maximum(allowed - inner, (1 - KY_SHARE) * allowed)
