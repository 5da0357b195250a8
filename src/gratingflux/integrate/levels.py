"""Φ of one pair at the levels of its ladder, and the errors that comparing them gives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..converge.audit import SAMPLED, UNCANCELLED, Changes, audit
from ..converge.climb import Climb, tail_of
from ..parallel.tasks import Steps, Task, together
from ..scattering.fits.planning import FitChoice
from ..scattering.ladder import Ladder
from ..scattering.scatterer import Truncation
from ..structure.corners import RESONANT_CORNER
from .along import Along
from .fixed_rule import fixed_transfer
from .fringes import NEGLIGIBLE_FRINGES, fringe_error
from .integrand import Integrand
from .outcomes import Sample, Transfer, Trouble
from .requests import Request
from .routes import Offer, transfer
from .shares import is_sampled, shares_of

# The quadrature's share of a lone frequency's budget. The truncation takes what it leaves.
QUADRATURE_SHARE = 0.6
# The nodes of a fixed rule along each axis grow by this much a level.
RULE_GROWTH = 1.5


class Levels:
    """request: for the ladder's own pair. alone: whether no other frequencies share the error.

    It keeps count of the cost, which `sample` reports.
    """

    def __init__(self, ladder: Ladder, request: Request, alone: bool) -> None:
        self.ladder, self.request, self._alone, self.points, self.solves = ladder, request, alone, 0, 0
        self._fit: FitChoice | None = None  # the last that served

    def integrand(self, cut: Truncation) -> Integrand:
        pair, quantity = self.ladder.pair, self.request.quantity
        return Integrand(
            pair, quantity.observable, cut, self._alone, is_sampled(pair, quantity.shares), self.ladder.rays
        )

    def _counted(self, found: Sequence[Transfer]) -> list[Transfer]:
        self.points += sum(each.points for each in found)
        self.solves += sum(each.solves for each in found)
        self._fit = found[-1].fit
        return list(found)

    def _task(self, cut: Truncation, share: float, offer: Offer | None = None) -> Task:
        budget, accuracy = self.request.budget.share(share), share * self.request.accuracy
        arguments = self.integrand(cut), budget, accuracy, self.ladder.solver.interpolate, offer
        return Task(transfer, arguments, count=0, steers=True)

    def integral(self, cut: Truncation, share: float = 1.0, offer: Offer | None = None) -> Steps[Transfer]:
        """To this share of the budget."""
        return self._counted([(yield from self._task(cut, share, offer).start())])[0]

    def integrals(self, levels: list[float], share: float = QUADRATURE_SHARE) -> Steps[list[Transfer]]:
        """At rising levels, the last to this share of the budget. The others only enter differences, where
        their own errors show. The very first goes ahead, and finds the route for all.
        """
        waiting = [
            (self.ladder.truncation(level), share * 2.5 ** (len(levels) - 1 - i))
            for i, level in enumerate(levels)
        ]
        found = [(yield from self.integral(*waiting.pop(0)))] if levels[1:] else []
        offer = Offer(self._fit) if self._fit else None
        return found + self._counted((yield [self._task(*each, offer) for each in waiting[::-1]])[::-1])

    def room(self, found: Transfer) -> Array:
        """What the quadrature leaves of the budget."""
        allowed = self.request.budget.allowed(found.value) + 1e-300
        return allowed - np.minimum(found.error, QUADRATURE_SHARE * allowed)

    def _again(self, found: Transfer, finer: Truncation, positions: Array) -> Steps[Array]:
        """Some of the lines of `found`, at this truncation."""
        budget = self.request.budget.share(QUADRATURE_SHARE)
        integrand = replace(self.integrand(finer), thorough=False, drawn=False)
        lines = yield from Along(integrand, budget, found.smooth, rows=found.rows)(positions)
        self.points, self.solves = (
            self.points + int(lines.points.sum()),
            self.solves + int(lines.solves.sum()),
        )
        return lines.channels.sum(axis=2)

    def _audit(self, found: Transfer, cut: Truncation, finer: Truncation, count: int) -> Steps[Array]:
        if replace(finer, reach=cut.reach) == cut:
            return np.zeros((1, len(found.error)))
        return (yield from audit(self.ladder.pair, found.lines, count, partial(self._again, found, finer)))

    def _audited(self, change: Array) -> Changes:
        tail = 1 if self.ladder.solver.order is not None else tail_of(self.ladder.ratio)
        return Changes((tail - 1 + UNCANCELLED) * np.abs(change), change, 0 * change, 0 * change)

    def audited(self, level: float, cuts: Sequence[Truncation], offer: Offer | None = None) -> Steps[Sample]:
        """For a flux. cuts: the level's truncation; and the next, unless other frequencies audit for it."""
        found = yield from self.integral(cuts[0], offer=offer)
        (change,) = yield from self._audit(found, cuts[0], cuts[-1], 1)
        return (yield from self.sample(found, level, cuts[0], changes=self._audited(change)))

    def climb(self, level: float) -> Climb[Transfer]:
        """Alone: around this level, and then upward."""
        return Climb(self.ladder, min(level, self.ladder.highest - 1) - 1, self.integrals, self.room)

    def climbed(self, climb: Climb[Transfer]) -> Steps[Sample]:
        return self.sample(
            climb.results[-1], top := climb.levels[-1], self.ladder.truncation(top), climb.error
        )

    def at_fixed_order(self) -> Steps[Sample]:
        """Alone: send more waves across the gap until an audit finds that the rest do not matter."""
        ladder, level, share = self.ladder, self.ladder.first(self.request.accuracy / 4), QUADRATURE_SHARE
        while True:
            found = yield from self.integral(cut := ladder.truncation(level), share)
            changes = yield from self._audit(found, cut, ladder.truncation(ladder.after(level)), 3)
            error = SAMPLED * np.abs(changes).sum(axis=0)
            if (error <= self.room(found)).all() or level > ladder.highest:
                return (yield from self.sample(found, level, cut, error))
            level, share = ladder.after(level), share / 2  # the audit sees the quadrature's error too

    def compared(self, level: float) -> Steps[Sample]:
        """For a band, which sums the changes from the two levels below with their signs."""
        level = max(level, self.ladder.lowest + 2)
        found, ratio = (yield from self.integrals([level - 2, level - 1, level], 1)), self.ladder.ratio
        earlier, last = tail_of(ratio) * np.diff([each.value for each in found], axis=0)
        # The earlier change only guards against a chance agreement.
        changes = Changes(0 * last, 0 * last, earlier * (ratio / 4), last)
        return (yield from self.sample(found[-1], level, self.ladder.truncation(level), changes=changes))

    def on_fixed_rules(self, level: float) -> Steps[Sample]:
        """The same for a band with a fixed rule in k. From one level down, the basis and the rule each take
        their step alone, and the two changes add.
        """
        (coarse, fine), density = map(self.ladder.truncation, (level - 1, level)), RULE_GROWTH**level
        settings = (coarse, density), (fine, density), (coarse, density * RULE_GROWTH)
        found = self._counted(
            (yield from together([fixed_transfer(self.integrand(cut), own) for cut, own in settings]))
        )
        basis, rule = (each.value - found[0].value for each in found[1:])
        factor = np.maximum(1 + basis / (found[2].value + 1e-300), 0)
        changes = Changes(0 * rule, 0 * rule, 2 * rule, 2 * basis)  # the larger stands for both
        return (
            yield from self.sample(
                replace(found[2], channels=found[2].channels * factor[:, None]), level, fine, changes=changes
            )
        )

    def _dropped(self, found: Transfer, level: float, cut: Truncation) -> Steps[Array]:
        """What the deck's `gap_orders` leave out."""
        ladder, solver = self.ladder, self.ladder.solver
        if solver.gap_orders is not None:
            free = type(ladder)(ladder.pair, replace(solver, gap_orders=None), ladder.aim).truncation(level)
            if free.kept > cut.kept:
                return (1 + UNCANCELLED) * np.abs(
                    (yield from self.integral(free, QUADRATURE_SHARE)).value - found.value
                )
        return 0 * found.error

    def _cuts_of_shares(self, level: float, cut: Truncation) -> list[Truncation]:
        exact = self.ladder.solver.order is not None or not self.ladder.ratio
        return [cut] if exact else [cut, self.ladder.truncation(self.ladder.after(level))]

    def sample(
        self,
        found: Transfer,
        level: float,
        cut: Truncation,
        error: Array | float = 0.0,
        changes: Changes | None = None,
    ) -> Steps[Sample]:
        """With this error of its truncation; or with these changes, for the flux to judge."""
        ladder, request, room, trouble = self.ladder, self.request, self.room(found), Trouble.NONE
        if ((changes.error if changes else error) > room).any():
            trouble = Trouble.CORNER if ladder.exponent < RESONANT_CORNER else Trouble.ORDER
        dropped = yield from self._dropped(found, level, cut)
        if (2 * dropped > room).any():
            trouble |= Trouble.GAP_ORDERS
        if ladder.solver.order is not None and ladder.falls_short(cut, request.accuracy):
            trouble |= Trouble.UNRESOLVED
        if (2 * (unseen := ladder.unseen * np.abs(found.value)) > room).any():
            trouble |= Trouble.SLIT
        if ladder.pair.incoherent:
            (fringes,) = yield [Task(fringe_error, (self.integrand(cut), found.value))]
            if (
                fringes > np.maximum(request.budget.allowed(found.value), NEGLIGIBLE_FRINGES * found.value)
            ).any():
                trouble |= Trouble.FRINGES
            unseen += fringes
        found = replace(
            found, error=found.error + error + dropped + unseen, points=self.points, solves=self.solves
        )
        shares = None
        if request.quantity.shares:
            cuts = self._cuts_of_shares(level, cut)
            integrands = [
                Integrand(ladder.pair, request.quantity.shares, each, rays=self.integrand(cut).rays)
                for each in cuts
            ]
            shares = yield from shares_of(found, integrands, request, self._alone)
        fit, changes = found.fit or FitChoice(-1), changes or Changes.none(len(room))
        counts = cut.basis.order, int(trouble), found.points, found.solves
        return Sample(found.channels, found.error, changes, *counts, fit.grade, fit.thorough, shares)
