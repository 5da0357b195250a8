"""What a finer truncation makes of Φ, from a few points that are drawn by their weight in it.

That serves where every point is dear, and the two integrands have nearly one ratio. A ridge that has moved
shows as scatter.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, evenly_spread
from ..converge.audit import erratic_offset
from ..parallel.tasks import Steps, Task
from ..quadrature.outer import drawn
from .integrand import Integrand, solved_on_line
from .outcomes import Transfer

POINTS_A_LINE = 4
# The error of one line's mean over their scatter. It is far below that of random points, since they are
# evenly spaced.
SCATTER_SHARE = 0.25


def sampled_change(
    whole: Transfer, integrands: Sequence[Integrand], count: int
) -> Steps[tuple[Array, Array]]:
    """The change of each output between the last two integrands, and its error. count: of the lines.

    The first gave `whole`, and so it alone tells how likely each point was to be drawn.
    """
    lines, draws, offset = whole.lines, whole.draws.shape[1], erratic_offset(integrands[0].pair)
    chances = lines.chances()
    chosen = drawn(chances, count, offset)
    starts = (7 * offset + evenly_spread(np.arange(count))) % 1
    places = ((np.arange(POINTS_A_LINE) + starts[:, None]) / POINTS_A_LINE * draws).astype(np.intp)
    found = yield [
        Task(solved_on_line, (own, float(lines.positions[line]), whole.draws[line, row]))
        for own in integrands
        for line, row in zip(chosen, places, strict=True)
    ]
    values = np.split(np.concatenate(found, axis=1), len(integrands), axis=1)
    source, change = np.abs(values[0]), values[-1] - values[-2]
    line = np.repeat(chosen, POINTS_A_LINE)
    density = (source / (np.abs(lines.values[line].T) + 1e-300)).mean(axis=0) + 1e-300
    weights = (
        np.sin(np.pi * (places.ravel() + 0.5) / draws) ** 2 * lines.weights[line] / chances[line] / density
    )
    total = source @ weights + 1e-300
    gain = change @ weights / total
    # What that gain leaves of each point's change, and of each line's.
    left = ((change - gain[:, None] * source) * weights).reshape(-1, count, POINTS_A_LINE)
    terms = (source * weights + 1e-300).reshape(left.shape)
    scatter = (left**2 / terms).sum(axis=(1, 2)) / total
    between = (left.sum(axis=2) ** 2 / terms.sum(axis=2)).sum(axis=1) / total
    doubt = np.sqrt(SCATTER_SHARE**2 * scatter / count + between / count**2)
    # Both are shares of the integral of the integrand's size, which passes Φ where its parts cancel.
    size = (
        np.abs(whole.value)
        * (lines.weights @ np.abs(lines.values))
        / (np.abs(lines.weights @ lines.values) + 1e-300)
    )
    return gain * size, doubt * size
