"""The truncation error of Φ, measured by solving a few of its lines again with another truncation."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...parallel.tasks import Steps
from ...physics.bases import Truncation
from ...physics.bodies import Pair
from ...physics.transmission import solved_transmission
from ...quadrature.budget import Budget
from ...quadrature.rule import STANDARD
from ...records import joined
from ..attempts import line_fits
from ..lines import LineIntegrals, line_task
from ..zone import KY_SHARE, QUADRANTS, Lines, erratic_offset, solve_lines, zone_edge
from .ladder import COARSEST_ERROR, Ladder


@dataclass(frozen=True)
class Audit:
    """changes: (lines, placements). Its sum over the lines estimates the change of Φ."""

    changes: Array
    points: int
    solves: int


def audit(pair: Pair, lines: Lines, other: Truncation, count: int, budget: Budget) -> Steps[Audit]:
    """Draw `count` lines by their weight in Φ, and integrate each with the other truncation.

    Whole lines are compared, since single points differ wildly where a ridge has moved.
    """
    # Dropped waves matter most, for its size, on a weak line. So the root of a line's value sets its chance.
    chances = lines.chances(0.5)
    drawn, times = np.unique(lines.drawn(chances, count, erratic_offset(pair)), return_counts=True)
    # A line with many more points than a fit has nodes is cheaper through a fit of its own.
    rows = 2 * lines.rows * (lines.points > 4 * lines.rows)
    fits = line_fits(pair, other, rows) if rows else {}
    along = budget.share(KY_SHARE, QUADRANTS * zone_edge(pair, other))
    results: list[LineIntegrals] = yield [
        line_task(solve_lines, pair, other, fits, lines.kx[[line]], along) for line in drawn
    ]
    found = joined(results)
    again, points = found.channels.sum(axis=2), int(found.points.sum())
    weights = times / count * lines.weights[drawn] / chances[drawn]
    return Audit((again - lines.values[drawn]) * weights[:, None], points, rows * len(results) or points)


def probed_error(ladder: Ladder, lines: Lines | None) -> float:
    """A rough relative error of level 0, from two lines at the same few points of a finer level."""
    if lines is None or ladder.solver.order is not None:
        return COARSEST_ERROR
    pair, cuts = ladder.pair, [ladder.truncation(level) for level in (0, 1.5)]
    span = math.asinh(cuts[0].reach / pair.k0)
    ky, weights = pair.k0 * np.sinh(span * STANDARD.nodes), np.cosh(span * STANDARD.nodes) * STANDARD.weights
    shares = []
    for kx in np.unique(lines.kx[lines.drawn(lines.chances(), 2)]).tolist():
        coarse, fine = (solved_transmission(pair, cut, kx, ky) @ weights for cut in cuts)
        shares.append(np.abs(coarse - fine).sum() / (np.abs(fine).sum() + 1e-300))
    return float(np.mean(shares))
