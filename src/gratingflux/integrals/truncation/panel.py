"""One truncation for all frequencies of a panel."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...physics.bases import Harmonics, Truncation
from ...physics.bodies import Pair
from ..attempts import Offer, fits_hold
from ..smooth import smoothed_by_orders
from ..solver import ELEMENTS, Solver
from .choice import ladder_for, with_method

# The most by which the cost of a solve may differ across a panel that shares one truncation.
WIDEST_COSTS = 2.5


@dataclass(frozen=True)
class Shared:
    """What a panel settles for one of its frequencies.

    solver: with its method chosen. cut: the truncation, which stands for `level`. finer: that of its audit.
    """

    solver: Solver
    level: float
    cut: Truncation
    finer: Truncation
    offer: Offer | None = None
    audited: bool = True


def _largest(cuts: Sequence[Truncation]) -> Truncation:
    basis = max((cut.basis for cut in cuts), key=lambda basis: basis.size)
    return Truncation(basis, max(cut.kept for cut in cuts), max(cut.reach for cut in cuts))


def common_truncation(pairs: Sequence[Pair], solver: Solver, accuracy: float, raised: float) -> Shared | None:
    """A truncation for all of these, if they are gratings that need much the same."""
    if any(pair.flat or not all(body.emits for body in pair.bodies) for pair in pairs):
        return None
    if smoothed_by_orders(pairs[-1]):
        return None
    ends = pairs[0], pairs[len(pairs) // 2], pairs[-1]
    solver, *others = {with_method(pair, solver) for pair in ends}
    if others or solver.method == ELEMENTS:
        return None
    ladders = [ladder_for(pair, solver) for pair in ends]
    level = min(min(raised + ladder.first(accuracy), ladder.highest - 1) for ladder in ladders)
    cuts = [ladder.truncation(level) for ladder in ladders]
    cut = _largest(cuts)
    if (
        not fits_hold(pairs[0], cut)
        or cut.basis.size**3 > WIDEST_COSTS * min(each.basis.size for each in cuts) ** 3
    ):
        return None
    assert isinstance(cut.basis, Harmonics)
    finer = _largest([ladder.truncation(ladder.after(level)) for ladder in ladders])
    return Shared(solver, level, cut, finer)
