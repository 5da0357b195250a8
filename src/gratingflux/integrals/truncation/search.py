"""Φ of one pair at the levels of its ladder: integrals, audits, and the errors that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...parallel.tasks import Steps, Task
from ...physics.bases import Mesh, Truncation
from ...physics.bodies import Pair
from ...physics.transmission import solves_a_point
from ...quadrature.budget import Budget
from ..attempts import Offer, fits_hold, fitted_ranges, zone_transfer
from ..fit_checks import CHECKED_ALONE, CHECKED_IN_A_FLUX
from ..layer_shares import sampled_shares
from ..outcomes import Changes, Shares, Trouble
from ..smooth import SmoothRule, smoothed_by_orders, too_many_teeth
from ..solver import Solver
from ..zone import Transfer
from .audit import audit
from .choice import ladder_for
from .fourier_ladder import orders_held
from .tunnelling import dropped_share

# The quadrature's share of a frequency's budget. The truncation takes what it leaves.
QUADRATURE_SHARE = 0.6
# An error that a few lines stand for counts this many times. In a flux each frequency adds a line to
# the sample, so only the second share of the changes is not trusted to cancel.
SAMPLED, UNCANCELLED = 2.0, 0.2


@dataclass(frozen=True)
class Found:
    """changes: the truncation that `transfer.error` leaves out, if any.

    excess: the truncation error over its share of the budget.
    """

    transfer: Transfer
    trouble: Trouble = Trouble.NONE
    order: int = 0
    changes: Changes | None = None
    excess: float = 0.0
    shares: Shares | None = None


@dataclass(frozen=True)
class _Level:
    """transfer: with the cost of all attempts. ridged: whether the smooth rule gave up."""

    transfer: Transfer
    ridged: bool


def _level(
    pair: Pair,
    cut: Truncation,
    budget: Budget,
    accuracy: float,
    checks: int,
    ridged: bool,
    offer: Offer | None,
) -> Steps[_Level]:
    """`zone_transfer`; but on a mesh, or with many orders, the smooth rule is tried first.

    ridged: whether that gave up at another level.
    """
    smoothed = smoothed_by_orders(pair)
    hasty = checks > 0 and not smoothed and fits_hold(pair, cut)
    suited = isinstance(cut.basis, Mesh) and not (hasty and too_many_teeth(pair))
    ranges = fitted_ranges(pair, cut, budget, accuracy) if hasty and suited else 0
    rule, tried = SmoothRule(pair, cut, budget, hasty), smoothed or (suited and not (hasty and ridged))
    found = (yield from rule.transfer(ranges)) if tried else None
    gave_up = tried and found is None
    if found is None:
        # It may have given way to a fit that then fails.
        resort = rule.transfer() if ranges else None
        found = yield from zone_transfer(pair, cut, budget, accuracy, checks, offer, resort)
    solves = found.solves + rule.points * solves_a_point(pair, cut)
    return _Level(replace(found, points=found.points + rule.points, solves=solves), gave_up)


class Search:
    """Integrals of one pair at the levels of its ladder. It keeps count of their cost."""

    def __init__(self, pair: Pair, solver: Solver, budget: Budget, accuracy: float, alone: bool) -> None:
        self.pair, self.solver, self.budget, self.accuracy = pair, solver, budget, accuracy
        self.ladder, self.points, self.solves = ladder_for(pair, solver), 0, 0
        self.alone = alone
        self._ridged = False  # whether the smooth rule gave up at some level
        self.cuts: dict[float, Truncation] = {}

    def cut(self, level: float) -> Truncation:
        if level not in self.cuts:
            self.cuts[level] = self.ladder.truncation(level)
        return self.cuts[level]

    def _task(self, level: float, share: float, offer: Offer | None = None) -> Task:
        checks = self.solver.interpolate * (CHECKED_ALONE if self.alone else CHECKED_IN_A_FLUX)
        budget, accuracy = self.budget.share(share), share * self.accuracy
        arguments = self.pair, self.cut(level), budget, accuracy, checks, self._ridged, offer
        return Task(_level, arguments, count=0, steers=True)

    def _counted(self, found: _Level) -> Transfer:
        self._ridged |= found.ridged and self.alone
        self.points, self.solves = self.points + found.transfer.points, self.solves + found.transfer.solves
        return found.transfer

    def integral(self, level: float, share: float, offer: Offer | None = None) -> Steps[Transfer]:
        """To this share of the budget."""
        return self._counted((yield from self._task(level, share, offer).start()))

    def integrals(self, levels: Sequence[float], shares: Sequence[float]) -> Steps[list[Transfer]]:
        """Each goes at its own pace, so that a rank for which one has no work takes another's."""
        return list(map(self._counted, (yield list(map(self._task, levels, shares)))))

    def audit(self, transfer: Transfer, level: float, other: Truncation, count: int) -> Steps[Array]:
        """The changes (lines, placements) that the other truncation makes. Their sum is that of Φ."""
        own = self.cut(level)
        if transfer.lines is None or replace(other, reach=own.reach) == own:
            return np.zeros((1, len(transfer.error)))
        checked = yield from audit(
            self.pair, transfer.lines, other, count, self.budget.share(QUADRATURE_SHARE)
        )
        self.points, self.solves = self.points + checked.points, self.solves + checked.solves
        return checked.changes

    def below(self, transfer: Transfer, level: float, down: int) -> Steps[Array]:
        """Φ so many levels down. Unless all lines are alike, a sample of them would drown the small sum of
        a band's changes in noise.
        """
        if (lines := transfer.lines) is not None:
            spread = np.ptp(lines.values, axis=0) * lines.weights.sum()
            if (spread < self.budget.allowed(transfer.value)).all():
                changes = yield from self.audit(transfer, level, self.cut(level - down), 1)
                return transfer.value + changes[0]
        return (yield from self.integral(level - down, 1.5 * down)).value

    def finer(self, level: float) -> Truncation:
        return self.cut(self.ladder.after(level))

    def excess(self, transfer: Transfer, error: Array) -> float:
        """A truncation error, over what the quadrature leaves of the budget."""
        allowed = self.budget.allowed(transfer.value) + 1e-300
        return float((error / (allowed - np.minimum(transfer.error, QUADRATURE_SHARE * allowed))).max())

    def found(
        self, transfer: Transfer, level: float, error: Array, changes: Changes | None = None
    ) -> Steps[Found]:
        """With this truncation error, and that of the waves that the deck's `gap_orders` drop."""
        pair, solver, cut, trouble = self.pair, self.solver, self.cut(level), Trouble.NONE
        if (excess := self.excess(transfer, changes.error if changes else error)) > 1:
            trouble = Trouble.CORNER if self.ladder.corner_resonates else Trouble.ORDER
        if solver.gap_orders is not None:
            free = Search(pair, replace(solver, gap_orders=None), self.budget, self.accuracy, alone=False)
            if free.cut(level).kept > cut.kept:
                other = yield from free.integral(level, QUADRATURE_SHARE)
                dropped = (1 + UNCANCELLED) * np.abs(other.value - transfer.value)
                error, trouble = (
                    error + dropped,
                    trouble | Trouble.GAP_ORDERS * (self.excess(transfer, 2 * dropped) > 1),
                )
                self.points, self.solves = self.points + free.points, self.solves + free.solves
        if solver.order is not None and not isinstance(cut.basis, Mesh):
            held = max(orders_held(pair, solver.order, solver.stretch), cut.kept)
            short = dropped_share(pair, held) > self.accuracy or held < 2 * (solver.gap_orders or 0) + 1
            trouble |= Trouble.UNRESOLVED * short
        whole = replace(transfer, error=transfer.error + error, points=self.points, solves=self.solves)
        shares = None
        if pair.listed:
            cuts = [cut] if solver.order is not None else [cut, self.finer(level)]
            shares = yield from sampled_shares(pair, whole, cuts, self.accuracy, self.alone)
        return Found(whole, Trouble(trouble), cut.basis.order, changes, excess, shares)
