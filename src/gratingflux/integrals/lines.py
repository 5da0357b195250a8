"""The innermost integrals: 𝒯 along lines of constant kx, or over |k| between flat bodies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Indices, evenly_spread
from ..parallel.tasks import Steps, Task, even_split
from ..physics.bodies import Pair
from ..physics.media import principal
from ..physics.parts import lossy_parts
from ..quadrature.adaptive import Integrals
from ..quadrature.budget import Budget
from ..quadrature.panels import LONGEST, OWNER, cover, halved, mapped
from ..quadrature.ridges import panel_means, quantiles
from ..quadrature.rule import SHORT, STANDARD, Rule
from ..records import joined
from ..simd.lanes import WIDTH
from .combs import Combs, combs_of, flat_combs
from .integrands import Gratings, Integrand, between_parts, between_plates, flat_work, on_rays
from .outcomes import Parts

# A medium with Im n below this share of Re n has a light line sharp enough to need an edge.
TRANSPARENT = 0.1
MOST_PANELS = 3000
MOST_FLAT_PANELS = 200_000
# Points that each line offers for checking a fit against full solves.
PROBES = WIDTH
# The fewest and the most that it offers for the shares of the layers.
DRAWS = (64, 1024)
# Lines that take longer than so many seconds can be shared with idle ranks. A round of their panels has
# parts of this much work, about 20 ms; but only so many, since each takes the fits along.
SHARED_AFTER, PART_WORK, MOST_PARTS = 0.05, 4e6, 16


@dataclass(frozen=True)
class _Panels:
    """channels: (panels, placements, 4). samples, logs: 𝒯 dk and log D, (panels, placements, nodes)."""

    channels: Array
    samples: Array
    logs: Array


@dataclass(frozen=True)
class _Evaluated:
    errors: Array
    panels: _Panels


@dataclass(frozen=True)
class _Start:
    panels: Array
    combs: Combs


@dataclass(frozen=True)
class FlatIntegral:
    """Φ: channels (placements, 4), its error by placement, and the points spent."""

    channels: Array
    error: Array
    points: int


@dataclass(frozen=True)
class LineIntegrals:
    """∫ 𝒯 dky over ky > 0, with a first axis over the lines. channels: (lines, placements, 4).

    probes: the ky that matter most. origin: log D near ky = 0. points: spent on each line.
    draws: for heat by layer, ky at the quantiles `crowded(t)` for evenly spaced t.
    """

    channels: Array
    errors: Array
    probes: Array
    origin: Array
    points: Array
    draws: Array


def light_lines(pair: Pair) -> list[float]:
    """|k| on the light line of the gap and of each transparent substrate."""
    indices = {1 + 0j, *(eps**0.5 for body in pair.bodies for eps in principal(body.behind))}
    return sorted(n.real * pair.k0 for n in indices if n.imag < TRANSPARENT * n.real)


def sharp_turns(determinants: Array) -> Array:
    """Whether any of these logarithms (…, points) turns by over 90° between two points, as at a zero."""
    return np.asarray((np.cos(np.diff(determinants.imag)) < 0).any(axis=0))


def line_task(function: Callable[..., Steps[Any]], *arguments: Any) -> Task:
    return Task(function, arguments, whole_for=SHARED_AFTER)


def _evaluate(
    integrand: Integrand, panels: Array, rule: Rule, enough: float, radial: bool, lean: bool
) -> _Evaluated:
    """enough: as for `panel_means`. lean: keep only the last sample and the first log D of each panel."""
    k, measure = mapped(panels, rule.nodes)
    shares, logs = integrand(panels[:, OWNER].astype(np.intp), k)
    if not np.isfinite(shares).all():
        raise FloatingPointError("the grating equations are singular at a quadrature point")
    shares, logs = (
        np.ascontiguousarray(shares).reshape(*shares.shape[:2], *k.shape),
        logs.reshape(-1, *k.shape),
    )
    means = panel_means(shares, logs, measure * k if radial else measure, rule.tables, enough)
    samples, logs = (means.samples[..., -1:].copy(), logs[..., :1].copy()) if lean else (means.samples, logs)
    return _Evaluated(means.errors, _Panels(means.parts, samples, logs.swapaxes(0, 1)))


def _refine(lines: Integrals[_Panels], budget: Budget, combs: Combs) -> None:
    values, errors = lines.data.channels.sum(axis=2), lines.errors
    allowed = budget.allowed(totals := lines.total(values))
    if lines.rule is SHORT:
        lines.refine(allowed, focus=lines.data.samples)
        return
    # Focusing on a ridge would spoil the polynomials that can do without.
    chosen = lines.refine(allowed)
    if len(combs):
        roughness = (errors[chosen] / (np.abs(values[chosen]) + 1e-200)).max(axis=1)
        accuracy = ((allowed + 1e-200) / (np.abs(totals) + 1e-200)).min(axis=1)
        lines.pending = combs.cut(lines.pending, np.repeat(roughness, 2), accuracy, lines.room)


def _integrate(
    integrand: Integrand,
    lines: Integrals[_Panels],
    budget: Budget,
    work: float,
    combs: Combs,
    radial: bool = False,
    lean: bool = False,
) -> Steps[tuple[Array, Array]]:
    """Refine until each line meets the budget. work: that of a point.

    Returns for each line the points spent, and log D (placements,) at its first node.
    """
    rule, points, origin = lines.rule, np.zeros(lines.count, int), np.empty(0)
    while len(pending := lines.pending):
        parts = even_split(pending, min(math.ceil(len(pending) * rule.points * work / PART_WORK), MOST_PARTS))
        results: list[_Evaluated] = yield [
            Task(_evaluate, (integrand, part, rule, budget.relative / 10, radial, lean)) for part in parts
        ]
        found, owners = (
            joined(results) if results[1:] else results[0],
            pending[:, OWNER].astype(np.intp),
        )
        if not len(origin):
            origin = found.panels.logs[np.unique(owners, return_index=True)[1], :, 0]
        points += rule.points * np.bincount(owners, minlength=lines.count)
        lines.record(found.errors, found.panels)
        _refine(lines, budget, combs)
    return points, origin


def _beyond(lines: Integrals[_Panels], pair: Pair) -> Array:
    """What lies beyond the last node, (lines, placements). There 𝒯 falls as exp(−2 k gap)."""
    k, measure = (each[:, 0] for each in mapped(lines.panels, lines.rule.nodes[-1:]))
    ranking = np.lexsort((k, lines.owners))
    last = ranking[np.cumsum(np.bincount(lines.owners)) - 1]
    return np.abs(lines.data.samples[last, :, -1]) / measure[last, None] / np.array(pair.gaps)


def _quantiles(lines: Integrals[_Panels], shares: Array, placement: int | None = None) -> Array:
    """k (lines, shares) at these quantiles of each line's integral: one placement's, or their mean."""
    ranking = np.argsort(lines.owners, kind="stable")
    if placement is not None:
        ranking = np.lexsort((mapped(lines.panels, lines.rule.nodes[:1])[0][:, 0], lines.owners))
    weight = np.abs(lines.data.channels.sum(axis=2)) + 1e-300
    weight = (weight / lines.total(weight)[lines.owners])[ranking]
    own = weight.mean(axis=1) if placement is None else weight[:, placement]
    running, wanted = np.cumsum(own), np.add.outer(np.arange(lines.count), shares).ravel()
    place = np.searchsorted(running, wanted)
    chosen = ranking[place]
    positions = quantiles(
        lines.data.samples.reshape(lines.errors.size, -1),
        lines.data.logs.reshape(lines.errors.size, -1),
        lines.errors.ravel(),
        chosen * weight.shape[1] + (weight[place].argmax(axis=1) if placement is None else placement),
        np.clip(1 - (running[place] - wanted) / own[place], 0, 1),
        lines.rule.tables,
    )
    return mapped(lines.panels[chosen], positions[:, None])[0].reshape(lines.count, -1)


def crowded(t: Array) -> Array:
    """Quantiles that crowd toward both ends, where the layers' shares change fastest. The slope is
    2 sin² πt, so that evenly spaced t make a rule of high order wherever they start.
    """
    return np.asarray(t - np.sin(2 * np.pi * t) / (2 * np.pi))


def turns(pair: Pair, count: int) -> Indices:
    """Which placement each of so many draws follows."""
    return (evenly_spread(np.arange(count)) * len(pair.gaps)).astype(np.intp)


def _draws(lines: Integrals[_Panels], pair: Pair, budget: Budget) -> Array:
    if not pair.listed:
        return np.empty((lines.count, 0))
    count = int(np.clip(0.2 / budget.relative, *DRAWS))
    draws, followed = np.empty((lines.count, count)), turns(pair, count)
    for placement in np.unique(followed).tolist():
        own = np.flatnonzero(followed == placement)
        draws[:, own] = _quantiles(lines, crowded((own + 0.5) / count), placement)
    return draws


def _first_panels(gratings: Gratings, rule: Rule) -> _Start:
    pair, reach, (bodies, wavenumbers) = gratings.pair, gratings.cut.reach, gratings.prepared()
    squares = np.subtract.outer(np.square(light_lines(pair)), wavenumbers**2).reshape(-1, len(gratings.kx))
    guided = [body.guided() for body in bodies]
    for own in guided:
        for eigenvalues, thickness in own:
            # The resonances of a deep layer crowd at the ky where its mode's kz vanishes.
            root = np.sqrt(eigenvalues)
            deep = (root.real * thickness > 1) & (np.abs(root.imag) < TRANSPARENT * root.real)
            squares = np.concatenate([squares, np.where(deep, root.real**2, -np.inf)])
    scales = np.maximum(np.minimum(np.sqrt(np.abs(squares.max(axis=0))), 1 / max(pair.gaps)), 1e-9 * reach)
    longest = LONGEST * math.sqrt(rule.points / STANDARD.points)
    across = [(pair.k0**2 - wavenumbers**2, max(pair.gaps))] * 2  # in both polarisations
    panels = cover(np.sqrt(np.maximum(squares.T, 0)), reach, scales, longest=longest)
    return _Start(panels, combs_of(guided[0] + guided[-1] + across, len(gratings.kx)))


def integrate_lines(gratings: Gratings, budget: Budget, rule: Rule) -> Steps[LineIntegrals]:
    (start,) = yield [Task(_first_panels, (gratings, rule))]
    pair, lines = gratings.pair, Integrals[_Panels](start.panels, MOST_PANELS, rule)
    points, origin = yield from _integrate(gratings, lines, budget, gratings.work, start.combs)
    errors = lines.error() + _beyond(lines, pair)
    probes = _quantiles(lines, (np.arange(PROBES) + 0.5) / PROBES)
    return LineIntegrals(
        lines.total(lines.data.channels), errors, probes, origin, points, _draws(lines, pair, budget)
    )


def integrate_rays(
    pair: Pair, angles: Array, reach: float, budget: Budget, fine: bool
) -> Steps[LineIntegrals]:
    """∫ k dk 𝒯 between flat bodies, with k at each of these angles from x. fine: start from more panels."""
    edges, scales = np.tile(light_lines(pair), (len(angles), 1)), np.full(len(angles), pair.k0)
    lines = Integrals[_Panels](cover(edges, reach, scales, parts=1 + fine), MOST_PANELS)
    integrand, combs = partial(on_rays, pair, angles), flat_combs(pair, len(angles))
    points, origin = yield from _integrate(integrand, lines, budget, flat_work(pair), combs, radial=True)
    errors = lines.total(lines.errors) + _beyond(lines, pair)
    return LineIntegrals(
        lines.total(lines.data.channels),
        errors,
        np.empty((len(angles), 0)),
        origin,
        points,
        _draws(lines, pair, budget),
    )


def integrate_flat(
    pair: Pair, reach: float, budget: Budget, incoherent: bool, twice: bool
) -> Steps[FlatIntegral]:
    """Φ = ∫ k dk 𝒯 / 2π between flat bodies.

    twice: do it again on the halves of all panels, and count the change. That finds a ripple which is in
    step with the nodes; in a flux, the other frequencies do.
    """
    panels, points = cover(light_lines(pair), reach, pair.k0, parts=4), 0
    integrand, budget = partial(between_plates, pair, incoherent), budget.share(1, 1 / (2 * np.pi))
    values, combs = list[Array](), flat_combs(pair, incoherent=incoherent)
    while len(values) <= twice:
        lines = Integrals[_Panels](panels, MOST_FLAT_PANELS)
        spent, _ = yield from _integrate(
            integrand, lines, budget, flat_work(pair), combs, radial=True, lean=True
        )
        values.append(lines.data.channels.sum(axis=0))
        panels, points = halved(lines.panels), points + int(spent[0])
    error = lines.errors.sum(axis=0) + _beyond(lines, pair)[0] + np.abs((values[-1] - values[0]).sum(axis=1))
    return FlatIntegral(values[-1] / (2 * np.pi), error / (2 * np.pi), points)


def integrate_axial_parts(pair: Pair, reach: float, budget: Budget, incoherent: bool) -> Steps[Parts]:
    """Φ between axial bodies, (placements, parts, parts). Each pair meets the budget on its own."""
    assert pair.listed
    lossy = np.outer(*map(lossy_parts, pair.listed))
    budget = Budget(budget.relative, np.repeat(2 * np.pi * budget.absolute, lossy.sum()))
    lines = Integrals[_Panels](cover(light_lines(pair), reach, pair.k0, parts=4), MOST_FLAT_PANELS)
    integrand = partial(between_parts, pair, incoherent, lossy)
    combs = flat_combs(pair, incoherent=incoherent)
    yield from _integrate(integrand, lines, budget, 2 * flat_work(pair), combs, radial=True, lean=True)
    values, errors = np.zeros((2, len(pair.gaps), *lossy.shape))
    values[:, lossy] = lines.data.channels.sum(axis=(0, 2)).reshape(len(values), -1) / (2 * np.pi)
    errors[:, lossy] = lines.errors.sum(axis=0).reshape(len(values), -1) / (2 * np.pi)
    return Parts(values, errors)
