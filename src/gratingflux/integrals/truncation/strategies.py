"""Φ of gratings at one frequency: which levels to compute, for a flux or for this frequency alone."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...parallel.tasks import Steps, together
from ...physics.bases import Truncation
from ...physics.bodies import Pair
from ...quadrature.budget import Budget
from ...records import fieldwise
from ..fixed_rule import fixed_transfer
from ..layer_shares import no_shares
from ..outcomes import Changes, Trouble
from ..solver import ASR, ELEMENTS, Solver
from ..zone import Transfer
from .audit import probed_error
from .choice import ladder_for, may_change_method, with_method
from .ladder import COARSEST_ERROR, GAIN, tail_of
from .panel import Shared
from .search import QUADRATURE_SHARE, SAMPLED, UNCANCELLED, Found, Search

# The nodes of a fixed rule along each axis grow by this much a level.
RULE_GROWTH = 1.5


@dataclass(frozen=True)
class Effort:
    """How far to refine a frequency of a flux.

    level: above the one that its budget suggests; in a band, the level itself.
    band: the solver that all of its band shares, if it lies in one.
    difficulty: the error of the coarsest mesh near this frequency, over the typical one.
    swept: whether ridges sweep across its band, so that a fixed rule in k serves.
    """

    level: float = 0.0
    band: Solver | None = None
    difficulty: float = 1.0
    swept: bool = False


def _alone(search: Search, patient: bool) -> Steps[Found]:
    """Whole integrals at ever higher levels, until their changes meet this one frequency's budget.

    patient: else give up where that would take more than one further level.
    """
    ladder = search.ladder
    levels = [ladder.first(search.accuracy) - 1]
    while not ladder.settled(levels, 0):
        levels.append(ladder.after(levels[-1]))
    # The costliest goes first. The others only enter differences, where their own errors show.
    shares = QUADRATURE_SHARE * 2.5 ** np.arange(len(levels))
    transfers = (yield from search.integrals(levels[::-1], shares.tolist()))[::-1]
    while True:
        error = ladder.error([each.value for each in transfers])
        excess = search.excess(transfers[-1], error)
        if ladder.settled(levels, excess) or (excess > GAIN and not patient):
            return (yield from search.found(transfers[-1], levels[-1], error))
        levels.append(ladder.after(levels[-1]))
        transfers.append((yield from search.integral(levels[-1], QUADRATURE_SHARE)))


def _alone_at_fixed_order(search: Search) -> Steps[Found]:
    """Send more waves across the gap until an audit finds that the rest do not matter."""
    level, share = search.ladder.first(search.accuracy / 4), QUADRATURE_SHARE
    while True:
        transfer = yield from search.integral(level, share)
        changes = yield from search.audit(transfer, level, search.finer(level), 3)
        error = SAMPLED * np.abs(changes).sum(axis=0)
        if search.excess(transfer, error) <= 1 or level > search.ladder.highest:
            return (yield from search.found(transfer, level, error))
        level, share = search.ladder.after(level), share / 2  # the audit sees the quadrature's error too


def _audited(search: Search, transfer: Transfer, level: float, finer: Truncation | None) -> Steps[Found]:
    """With the change of one line; or with none, where other frequencies audit for this one."""
    changes = Changes.none(len(transfer.error))
    if finer:
        (change,) = yield from search.audit(transfer, level, finer, 1)
        tail = 1 if search.solver.order is not None else tail_of(search.ladder.ratio)
        changes = replace(changes, unsigned=(tail - 1 + UNCANCELLED) * np.abs(change), audited=change)
    return (yield from search.found(transfer, level, 0 * transfer.error, changes))


def _on_fixed_rules(search: Search, level: float) -> Steps[Found]:
    """The mesh and the rule both follow the level. From one level down, each takes its step alone, and the
    two changes add.
    """
    pair, density = search.pair, RULE_GROWTH**level
    settings = (level - 1, density), (level, density), (level - 1, density * RULE_GROWTH)
    found = yield from together([fixed_transfer(pair, search.cut(own), dense) for own, dense in settings])
    search.points, search.solves = sum(each.points for each in found), sum(each.solves for each in found)
    mesh, rule = (each.value - found[0].value for each in found[1:])
    factor = np.maximum(1 + mesh / (found[2].value + 1e-300), 0)
    transfer = replace(found[2], channels=found[2].channels * factor[:, None])
    # The larger of the two stands for both.
    changes = replace(Changes.none(len(mesh)), earlier=2 * rule, last=2 * mesh)
    return (yield from search.found(transfer, level, transfer.error, changes))


def _in_a_flux(search: Search, effort: Effort) -> Steps[Found]:
    """One level and its changes. Whether that is enough is judged on the flux."""
    ladder = search.ladder
    difficulty = effort.difficulty if search.solver.method == ELEMENTS else 1
    level = effort.level + (0 if effort.band else ladder.first(search.accuracy / difficulty))
    resonant = bool(effort.band) and ladder.corner_resonates
    level = min(level, ladder.highest - (not resonant))
    if effort.swept:
        return (yield from _on_fixed_rules(search, level))
    transfer = yield from search.integral(level, 1)
    if not resonant:
        return (yield from _audited(search, transfer, level, search.finer(level)))
    lowest, lower = yield from together([search.below(transfer, level, down) for down in (2, 1)])
    earlier, last = tail_of(ladder.ratio) * np.diff([lowest, lower, transfer.value], axis=0)
    # The earlier change only guards against a chance agreement.
    changes = replace(Changes.none(len(last)), earlier=earlier * (ladder.ratio / 4), last=last)
    return (yield from search.found(transfer, level, 0 * transfer.error, changes))


def _found(
    pair: Pair,
    solver: Solver,
    budget: Budget,
    accuracy: float,
    effort: Effort | None,
    shared: Shared | None = None,
    patient: bool = True,
) -> Steps[Found]:
    if solver.rough and (solver.order or 0) > ladder_for(pair, replace(solver, order=None)).basis(0).order:
        solver = replace(solver, order=None)
    search = Search(pair, solver, budget, accuracy, alone=not effort and not solver.rough)
    if solver.rough:
        transfer = yield from search.integral(0, 1)
        # The flux starts each frequency from the error that level 0 has nearby.
        share = probed_error(search.ladder, transfer.lines) if solver.method == ELEMENTS else COARSEST_ERROR
        changes = replace(Changes.none(len(transfer.error)), unsigned=share * np.abs(transfer.value))
        return Found(
            Transfer(transfer.channels, transfer.error, search.points, search.solves), changes=changes
        )
    if shared:
        search.cuts[shared.level] = shared.cut
        transfer = yield from search.integral(shared.level, 1, shared.offer)
        return (yield from _audited(search, transfer, shared.level, shared.finer if shared.audited else None))
    if effort:
        return (yield from _in_a_flux(search, effort))
    return (yield from (_alone(search, patient) if solver.order is None else _alone_at_fixed_order(search)))


def _fill(places: Array, whole: Array, part: Array) -> None:
    whole[places] = part


def truncated_transfer(
    pair: Pair, solver: Solver, budget: Budget, accuracy: float, effort: Effort | None, shared: Shared | None
) -> Steps[Found]:
    """effort: None for a frequency that must meet its budget on its own."""
    free = may_change_method(solver) and not (effort and effort.band)
    solver = shared.solver if shared else (effort and effort.band) or with_method(pair, solver)
    points = solves = 0
    if free and solver.method == ASR and not (shared and shared.offer):
        # Where the stretch converges far more slowly than expected, as on conductors, elements take over.
        found = yield from _found(pair, solver, budget, accuracy, effort, shared, patient=False)
        if found.excess <= (GAIN if effort else 1):
            return found
        solver, points, solves = (
            replace(solver, method=ELEMENTS),
            found.transfer.points,
            found.transfer.solves,
        )
    if solver.method != ELEMENTS:
        return (yield from _found(pair, solver, budget, accuracy, effort, shared))
    # Each shift has a mesh of its own.
    count = len(pair.gaps)
    channels, error, changes = np.empty((count, 4)), np.empty(count), Changes.none(count)
    trouble, order, shares = Trouble.NONE, 0, no_shares(pair) if pair.listed else None
    for shift in dict.fromkeys(pair.shifts):
        own = np.equal(pair.shifts, shift)
        part = replace(budget, absolute=budget.absolute[own])
        found = yield from _found(pair.placed(shift), solver, part, accuracy, effort)
        channels[own], error[own] = found.transfer.channels, found.transfer.error
        if found.changes:
            fieldwise(partial(_fill, own), changes, found.changes)
        fieldwise(partial(_fill, own), shares, found.shares)
        points, solves = points + found.transfer.points, solves + found.transfer.solves
        trouble, order = trouble | found.trouble, max(order, found.order)
    return Found(Transfer(channels, error, points, solves), trouble, order, changes, shares=shares)
