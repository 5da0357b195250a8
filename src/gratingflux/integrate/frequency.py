"""Φ at one frequency, to a budget, with its truncation chosen to fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..converge.audit import Changes
from ..converge.bands import Band
from ..converge.climb import race
from ..converge.trial import trial
from ..parallel.tasks import Steps, Task, together
from ..quadrature.budget import Budget
from ..records import fieldwise
from ..scattering.bases import SUREST, Team, team
from ..scattering.scatterer import Truncation
from ..scattering.solver import AUTO, Solver
from .fringes import FRINGE_SHARE
from .levels import Levels
from .outcomes import Sample, Shares, Trouble
from .requests import Request, Requests, frequency_name
from .routes import Offer
from .sampled_levels import LoweredLevels, SampledLevels
from .tensor_levels import RayLevels, StandInLevels

# Isotropic media stand in for tensors that differ by up to so many times the accuracy, and by the second
# share.
WEAK, WEAKEST = 30.0, 0.2


@dataclass(frozen=True)
class Plan:
    """What a flux settles for one of its frequencies. solver: with its method.

    band: the one that it lies in. audited: else other frequencies measure the truncation, or none does.
    cuts: as `Levels.audited` takes them, if its panel shares them.
    """

    solver: Solver
    level: float
    band: Band | None = None
    audited: bool = True
    cuts: tuple[Truncation, ...] = ()
    offer: Offer | None = None


def _kind(request: Request, swept: bool) -> type[Levels]:
    pair = request.pair
    if pair.symmetry.periods == 2:
        return SampledLevels
    if pair.imaginary:
        # Rays suit a torque, which needs every direction of k closely.
        turning = pair.twist or (pair.askew and any(body.flat for body in pair.bodies))
        return RayLevels if turning else Levels
    if swept or not pair.askew:
        return LoweredLevels if pair.profiled and not swept else Levels
    weak = pair.anisotropy < min(WEAK * request.accuracy, WEAKEST) and not pair.twist
    return StandInLevels if weak else RayLevels


def _levels(request: Request, ladders: Team, alone: bool, swept: bool = False) -> list[Levels]:
    count, budget = request.quantity.observable.count(request.pair), request.budget
    budgets = (Budget(budget.relative, budget.absolute[np.repeat(own, count)]) for own, _ in ladders)
    kind = _kind(request, swept)
    return [
        kind(ladder, replace(request, budget=own), alone)
        for (_, ladder), own in zip(ladders, budgets, strict=True)
    ]


def _merged(samples: list[Sample], ladders: Team) -> Sample:
    """One for all placements, from that of each ladder."""
    if len(samples) == 1:
        return samples[0]
    placements = np.concatenate([np.flatnonzero(own) for own, _ in ladders])
    count = len(samples[0].error) // ladders[0][0].sum()
    ranking = np.argsort(np.repeat(placements, count), kind="stable")
    whole = fieldwise(
        lambda *parts: np.concatenate(parts)[ranking] if np.ndim(parts[0]) else max(parts), *samples
    )
    trouble = np.bitwise_or.reduce([each.trouble for each in samples])
    points, solves = np.sum([(each.points, each.solves) for each in samples], axis=0)
    return replace(whole, trouble=trouble, points=points, solves=solves)


def _as_planned(levels: Levels, plan: Plan) -> Steps[Sample]:
    """One level and its changes. Whether that is enough is judged on the flux."""
    ladder, band = levels.ladder, plan.band
    level = min(plan.level, ladder.highest - (not (band and band.resonant)))
    if band and band.swept:
        return levels.on_fixed_rules(level)
    if band and band.resonant:
        return levels.compared(level)
    cuts = (plan.cuts if plan.audited else plan.cuts[:1]) or [
        ladder.truncation(each) for each in (level, ladder.after(level))[: 1 + plan.audited]
    ]
    return levels.audited(level, cuts, plan.offer)


def _alone(request: Request, solver: Solver) -> Steps[Sample]:
    """Whole integrals at ever higher levels. The surest method takes over from one that turns out slow."""
    (choice,) = yield [trial([request.pair], request.quantity.observable, solver, request.accuracy)]
    methods, start = [choice.method, SUREST][: 1 + (solver.method == AUTO)], choice.level(request.accuracy)
    rivals = {method: team(request.pair, replace(solver, method=method)) for method in methods}
    levels = {method: _levels(request, ladders, alone=True) for method, ladders in rivals.items()}
    if solver.order is not None:
        samples = yield from together([own.at_fixed_order() for own in levels[choice.method]])
        return _merged(samples, rivals[choice.method])
    climbs = {method: [own.climb(start) for own in each] for method, each in levels.items()}
    yield from together([climb.advance() for climb in climbs[choice.method]])
    best = yield from race(climbs)
    found = _merged(
        (yield from together(list(map(Levels.climbed, levels[best], climbs[best])))), rivals[best]
    )
    every = [own for each in levels.values() for own in each]
    return replace(found, points=sum(own.points for own in every), solves=sum(own.solves for own in every))


def _nothing(request: Request) -> Sample:
    pair, (observable, shares) = request.pair, (request.quantity.observable, request.quantity.shares)
    outputs = observable.outputs(pair)
    parts = Shares.none((outputs, shares.outputs(pair) // outputs)) if shares else None
    return Sample(
        np.zeros((outputs, observable.channels)), np.zeros(outputs), Changes.none(outputs), shares=parts
    )


def _sample(request: Request, plan: Plan | Solver) -> Steps[Sample]:
    if isinstance(plan, Solver):
        return (yield from _alone(request, plan))
    ladders = team(request.pair, plan.solver)
    levels = _levels(request, ladders, False, bool(plan.band and plan.band.swept))
    return _merged((yield from together([_as_planned(own, plan) for own in levels])), ladders)


def transfer_function(request: Request, plan: Plan | Solver) -> Steps[Sample]:
    """Without a plan, it must meet its budget on its own."""
    observable, budget = request.quantity.observable, request.budget
    if observable.vanishes(request.pair):
        return _nothing(request)
    relative, absolute = observable.round_off(request.pair)
    # Refining below the noise would never end.
    reachable = Budget(min(max(budget.relative, 3 * relative), 1), np.maximum(budget.absolute, 3 * absolute))
    request = replace(request, budget=reachable, accuracy=max(request.accuracy, reachable.relative))
    left = reachable.share(1 - FRINGE_SHARE * request.pair.incoherent)
    found = yield from _sample(replace(request, budget=left), plan)
    if found.trouble & Trouble.FRINGES:
        found = yield from _sample(replace(request, pair=replace(request.pair, incoherent=False)), plan)
    value = np.abs(found.channels.sum(axis=1))
    noise, allowed, trouble = relative * value + absolute, budget.allowed(value), int(found.trouble)
    error = found.error + noise
    if (3 * noise > allowed).any():
        trouble = Trouble.ROUND_OFF
    elif not trouble and (error > 1.01 * allowed).any():
        trouble = Trouble.RIDGES
    return replace(found, error=error, trouble=int(trouble))


def frequency_tasks(
    panel: Requests, requests: list[Request], plans: Sequence[Plan], nodes: Iterable[int]
) -> list[Task]:
    return [
        Task(
            transfer_function,
            (requests[node], plans[node]),
            frequency_name(panel.omega[node]),
            -panel.omega[node],
        )
        for node in nodes
    ]
