"""The share of Φ that goes from each part of body 1 to each part of body 2.

Between axial bodies it is an integral of its own. Elsewhere a solve by parts costs several plain ones and has
no fast path. But the shares lie between 0 and 1 however sharp 𝒯 is, so they are averaged over points drawn
by their weight in Φ. Independent samples give the error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, evenly_spread
from ..parallel.tasks import Steps, Task, together
from ..physics.bases import Truncation
from ..physics.bodies import Pair
from ..physics.parts import PartsLine, plane_parts
from ..quadrature.budget import Budget
from ..records import joined
from .lines import crowded, integrate_axial_parts, light_lines, line_task
from .outcomes import Shares
from .zone import Lines, Transfer

# Axial bodies get this share of the budget for each pair, and weak ones this share of what Φ may have.
AXIAL_SHARE, WEAK_SHARE = 0.1, 1e-3
# A solve by parts costs about so many plain ones, and a plain one so many points of the fast path or of rays.
PARTS_COST, FAST_POINTS = 7.0, 60.0
# Samples at a frequency of a flux, and at one that stands alone; and the fewest lines, and points on a
# line, in each.
SAMPLES, FEWEST = (2, 8), (2, 4)
# In a flux, one frequency in so many is solved with the next truncation too.
AUDITED_EVERY = 4
# A line with more than one task's share of a sample is split, into pieces that outweigh their set-up.
TASKS, TASK_POINTS = 32, 32


def no_shares(pair: Pair) -> Shares:
    assert pair.listed
    return Shares.none((len(pair.gaps), *(len(body.layers) + 1 for body in pair.listed)))


def axial_shares(pair: Pair, reach: float, budget: Budget, incoherent: bool, total: Array) -> Steps[Shares]:
    """total: Φ."""
    weak = WEAK_SHARE * budget.allowed(total)
    tight = Budget(AXIAL_SHARE * budget.relative, weak)
    (parts,) = yield [line_task(integrate_axial_parts, pair, reach, tight, incoherent)]
    values, errors = parts.values, parts.error
    whole = values.sum(axis=(1, 2), keepdims=True) + 1e-300
    shares, mismatch = values / whole, np.abs(total[:, None, None] - whole) / whole
    error = errors / whole + np.sqrt(np.abs(shares * (1 - shares))) * np.minimum(mismatch, 1)
    return replace(Shares.none(shares.shape), values=shares, error=error)


@dataclass(frozen=True)
class _OnLine:
    """parts: 𝒯, (placements, parts, parts, points)."""

    parts: Array


def _solve(pair: Pair, cut: Truncation | None, position: float, k: Array) -> _OnLine:
    """position: kx; or without a truncation, the angle of a ray."""
    if cut is None:
        return _OnLine(plane_parts(pair, position, k))
    line = PartsLine(pair, cut, position)
    return _OnLine(np.mean([line.transmission(sign * k) for sign in (1, -1)[: 1 + pair.rotated]], axis=0))


def _spaced(rng: np.random.Generator, rows: int, count: int) -> Array:
    """Rows of evenly spaced t in (0, 1). The first starts at random, and the others fill its gaps."""
    return (np.arange(count) + (rng.random() + evenly_spread(np.arange(rows)))[:, None] % 1) / count


@dataclass(frozen=True)
class _Sample:
    """The line and the draw of each point, and its weight."""

    line: Indices
    draw: Indices
    weight: Array


def _sample(rng: np.random.Generator, lines: Lines, count: int, points: int) -> _Sample:
    chances, ranking, draws = lines.chances(), np.argsort(lines.kx), lines.draws.shape[1]
    across, along = _spaced(rng, 1, count)[0], _spaced(rng, count, points)
    line = ranking[np.searchsorted(np.cumsum(chances[ranking])[:-1], crowded(across))]
    draw = np.minimum(along * draws, draws - 1).astype(np.intp)
    weight = np.sin(np.pi * across) ** 2 * lines.weights[line] / chances[line]
    weight = weight[:, None] * np.sin(np.pi * (draw + 0.5) / draws) ** 2
    return _Sample(np.repeat(line, points), draw.ravel(), weight.ravel())


def _terms(pair: Pair, cut: Truncation | None, lines: Lines, sample: _Sample) -> Steps[Array]:
    """What each point adds to the parts of Φ, up to a common factor: (placements, parts, parts, points)."""
    places, home = np.unique([sample.line, sample.draw], axis=1, return_inverse=True)
    most, tasks = max(TASK_POINTS, places.shape[1] / TASKS), []
    for line in np.unique(sample.line):
        k = lines.draws[line, places[1, places[0] == line]]
        tasks += [
            Task(_solve, (pair, cut, float(lines.kx[line]), own))
            for own in np.array_split(k, math.ceil(len(k) / most))
        ]
    results: list[_OnLine] = yield tasks
    parts = np.maximum(np.concatenate([each.parts for each in results], axis=-1)[..., home.ravel()], 0)
    density = (parts.sum(axis=(1, 2)) / (np.abs(lines.values[sample.line].T) + 1e-300)).mean(axis=0)
    return parts * (sample.weight / (density + 1e-300))


def _normalised(sums: Array) -> Array:
    return sums / (sums.sum(axis=(-1, -2), keepdims=True) + 1e-300)


def _size(pair: Pair, transfer: Transfer, accuracy: float, alone: bool) -> int:
    """The lines in each sample, and the points on each line: what the cost of Φ allows, if that many help."""
    solves = 2 * (1 + pair.rotated) * (2 - all(pair.mirror_symmetric))
    allowed = 1.2 * (transfer.solves + transfer.points / FAST_POINTS) / (PARTS_COST * solves)
    allowed = transfer.points / FAST_POINTS if pair.flat else allowed
    wanted = (10 if alone else 0.5) / accuracy
    return max(FEWEST[alone], round(math.sqrt(min(allowed, wanted) / SAMPLES[alone])))


def sampled_shares(
    pair: Pair, transfer: Transfer, cuts: Sequence[Truncation | None], accuracy: float, alone: bool
) -> Steps[Shares]:
    """cuts: the truncation that gave `transfer`, and then the next if that counts in the error."""
    lines = transfer.lines
    assert lines is not None
    rng, size = (
        np.random.default_rng(np.array(pair.k0).view(np.uint64).item()),
        _size(pair, transfer, accuracy, alone),
    )
    sample = joined([_sample(rng, lines, size, size) for _ in range(SAMPLES[alone])])
    terms = yield from _terms(pair, cuts[0], lines, sample)
    each = np.array([_normalised(own.sum(axis=-1)) for own in np.split(terms, SAMPLES[alone], axis=-1)])
    found = replace(
        Shares.none(each.shape[1:]),
        values=(values := _normalised(terms.sum(axis=-1))),
        error=np.sqrt(np.abs(values * (1 - values))) / (2 * lines.draws.shape[1]),
        scatter=each.std(axis=0, ddof=1) / math.sqrt(len(each)),
    )
    if not pair.flat:
        # A few lines may serve Φ across the light cone, and not a part that takes only what lies in it.
        inside = lines.kx < light_lines(pair)[-1]
        own, whole = terms[..., inside[sample.line]].sum(axis=-1), terms.sum(axis=(1, 2, 3))[:, None, None]
        excess = (own - values * own.sum(axis=(1, 2), keepdims=True)) / (whole + 1e-300)
        found = replace(found, cone=excess / (4 * max(inside.sum(), 1) ** 2))
    if len(cuts) > 1 and (alone or rng.random() * AUDITED_EVERY < 1):
        few = _sample(rng, lines, FEWEST[alone], FEWEST[alone])
        coarse, fine = yield from together([_terms(pair, cut, lines, few) for cut in cuts])
        drift = _normalised(fine.sum(axis=-1)) - _normalised(coarse.sum(axis=-1))
        found = replace(found, drift=drift * (1 if alone else AUDITED_EVERY))
    return found
