"""The truncation at single modes: fixed, or raised until the values settle."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import DeckError
from ..parallel.tasks import Steps, Task, finished
from ..scattering.bases import teams
from ..scattering.ladder import Aim, Ladder
from ..scattering.scatterer import Truncation
from ..scattering.solver import MOST_ORDER, MOST_UNKNOWNS, Solver
from ..structure.pair import Pair
from .climb import Climb, race
from .trial import likely_solver


@dataclass(frozen=True)
class Estimate:
    """Values with their truncation errors, which are 0 at a fixed order."""

    value: Array
    error: Array
    converged: Array


def exact(value: Array) -> Estimate:
    return Estimate(value, np.zeros(value.shape), np.ones(value.shape, bool))


def require(solver: Solver, orders: float, what: str = "diffraction orders") -> None:
    order = MOST_ORDER if solver.order is None else solver.order
    if orders > 2 * order + 1:
        advice = (
            "shorten the period" if orders > 2 * MOST_ORDER + 1 else 'raise solver.order or set it to "auto"'
        )
        raise DeckError(
            f"{orders:.0f} {what} are needed here, and order {order} holds {2 * order + 1}; {advice}"
        )


def require_unknowns(count: float, twisted: bool = False) -> None:
    """For crossed or twisted gratings."""
    if count > MOST_UNKNOWNS:
        remedy = "twist the gratings further" if twisted else "use fewer and simpler shapes"
        raise DeckError(
            f"this needs about {count:.0f} unknowns for one body, and the limit is {MOST_UNKNOWNS}; shorten "
            f"the periods, widen the gap, raise solver.tolerance or {remedy}"
        )


def settle(
    pair: Pair,
    solver: Solver,
    aim: Aim,
    solve: Callable[[Pair, Truncation], Array],
    allowed: Callable[[Array], Array],
) -> Estimate:
    """What `solve` gives for gratings in one placement. allowed: gives the error that values may have."""

    def climb(ladder: Ladder) -> Climb[Estimate]:
        def at(level: float) -> Estimate:
            return exact(solve(ladder.pair, ladder.truncation(level)))

        def evaluate(levels: list[float]) -> Steps[list[Estimate]]:
            return (yield [Task(at, (level,)) for level in levels])

        return Climb(ladder, ladder.first(solver.tolerance) - 1, evaluate, lambda found: allowed(found.value))

    rivals = teams(pair, solver if solver.order is None else likely_solver(pair, solver, aim), aim)
    ladders = {method: ladder for method, [(_, ladder)] in rivals.items()}
    for each in ladders.values():
        each.require_room()
    least = min(each.sketch(each.first(solver.tolerance) - 1)[0] for each in ladders.values())
    if pair.lattice or pair.twist:  # level 1 is the least that has an error
        require_unknowns(max(each.sketch(1)[0] for each in ladders.values()), bool(pair.twist))
    else:
        require(replace(solver, order=None), least, "basis functions")
    if solver.order is None:
        climbs = {method: [climb(ladder)] for method, ladder in ladders.items()}
        (best,) = climbs[finished(race(climbs))]
        ladder, cut, value = best.ladder, best.ladder.truncation(best.levels[-1]), best.results[-1].value
        error = best.error + ladder.unseen * np.abs(value)
        found = Estimate(value, error, error <= allowed(value))
    else:
        (ladder,) = ladders.values()
        found = exact(solve(ladder.pair, cut := ladder.truncation(0)))
    return replace(
        found, converged=found.converged & (not (aim.mode and ladder.falls_short(cut, solver.tolerance)))
    )
