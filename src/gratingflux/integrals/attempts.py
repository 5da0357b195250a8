"""The cheapest way to Φ that passes its check: a fit over the zone, fits along lines, or full solves."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..fastpath.fit import Fit, Grid, LineFit, fit_bodies
from ..fastpath.ports import sharp_orders, thin
from ..parallel.tasks import Steps
from ..physics.bases import Harmonics, Truncation
from ..physics.bodies import Body, Layer, Pair
from ..physics.conductors import CONFINES
from ..physics.media import Tensor, principal
from ..quadrature.budget import Budget
from .fit_checks import CHECKED_AGAIN, Patch
from .zone import FIT_SHARE, LINE_ROWS, FitChoice, Transfer, integrate_zone, quasi_static, zone_edge

# Nodes of successive fits, (kx, ky); the count in kx is odd.
GRIDS = ((5, 8), (7, 8), (9, 12), (13, 18), (21, 28))
# The relative misfit of the first grid, and what each next one gains, as found on metal,
# dielectric and polar gratings. They only choose where to start and when to give up.
COARSEST_MISFIT, GAIN_PER_GRID, LEAST_GAIN = 1.2e-3, 40.0, 4.0
# Up to this order a metal's spurious modes matter to any fit but the coarsest.
SPURIOUS_ORDER = 9
# The widest range of ky, in k0, that a fit on a mesh can hold.
WIDEST_FIT = 500.0
# From this range of ky on, in k0, holding the static field apart gains more than its further solve costs.
STATIC = 30.0
# Beyond this (k/k0)², round-off spoils even such a fit.
MOST_CANCELLATION = 2e7
# With more ports than this many per harmonic, their algebra costs as much as a full solve.
MOST_PORTS = 3
# From this strength of a wall on, one fit across the zone is cheaper than two, as found on random gratings.
LEAST_BARRIER = 8.0


@dataclass(frozen=True)
class Offer:
    """Fits that were blended from other frequencies, to be tried before any other.

    proven: whether their like have passed at another frequency.
    """

    fits: Sequence[Fit]
    choice: FitChoice
    proven: bool


def _isolates(layer: Layer, pair: Pair) -> bool:
    """Whether a metal wall parts each period from the next. One within its skin depth does not.

    A wall of width w in which waves decay as exp(−κx) has the Kronig–Penney strength κ sinh(κw) period / 2.
    """
    for (start, end, _), eps in zip(layer.segments(), layer.eps, strict=True):
        decay = cmath.sqrt(-eps) * pair.k0 * pair.period
        across = decay * (end - start)
        if CONFINES.met_by(eps) and (across.real > 20 or abs(decay * cmath.sinh(across)) > 2 * LEAST_BARRIER):
            return True
    return False


def _grids(pair: Pair, cut: Truncation, columns: int, rows: int) -> list[Grid]:
    """The grids of one attempt, side by side in kx. All bodies share them."""
    end, edge = zone_edge(pair, cut), np.pi / pair.period
    scale, weak = edge, False
    for body in pair.patterned_bodies:
        if thin(body, pair.k0, pair.period) or not body.isotropic:
            # Layers without ports give the response the scale of their depth.
            scale = min(scale, 1.5 / (sum(layer.thickness for layer in body.layers) + 1e-30))
        else:
            # Without metal walls, neighbouring modes meet at the centre and at the edge of the
            # zone, so no one set of ports is smooth across it.
            weak |= not all(layer.sheet or _isolates(layer, pair) for layer in body.patterned)
    cuts = [0, edge / 2, end] if weak and columns > 1 and end > edge / 2 else [0, end]
    return [
        Grid(low, high, cut.reach, scale, columns, rows, cut.reach > STATIC * pair.k0)
        for low, high in pairwise(cuts)
    ]


def _has_ports(body: Body, k0: float, period: float) -> bool:
    """A crystal has none, so it must be too thin to guide light, and carry no polaritons."""
    crystals = [each for each in body.media if isinstance(each, Tensor)]
    if body.flat or not crystals:
        return True
    quiet = all(min(eps.real for eps in principal(each)) > 0 for each in crystals)
    return quiet and not isinstance(body.behind, Tensor) and thin(body, k0 / 3, period)


def fits_hold(pair: Pair, cut: Truncation) -> bool:
    """On a mesh the range of ky is wide, and the fit of order 0 cancels as the square of it."""
    ported = not pair.rotated and all(_has_ports(body, pair.k0, pair.period) for body in pair.bodies)
    return ported and (isinstance(cut.basis, Harmonics) or cut.reach < WIDEST_FIT * pair.k0)


def line_fits(pair: Pair, cut: Truncation, rows: int) -> Patch:
    """The order to fit each line on its own, at so many ky."""
    return dict.fromkeys(pair.patterned_bodies, LineFit(_grids(pair, cut, 1, rows)[0]))


def _screened(body: Body, pair: Pair) -> bool:
    """Whether the substrate, and some part of each layer, damp any wave within a period, as metals do."""

    def opaque(eps: complex) -> bool:
        return not sharp_orders(eps, pair.k0, pair.period, (0, 0))

    layers = [layer.eps for layer in body.layers]
    return body.isotropic and all(any(map(opaque, each)) for each in [*layers, [body.substrate]])


def amplification(pair: Pair) -> float:
    """How much more a misfit matters here than in the paper's case.

    At low frequency the response is a small difference of terms of size (k/k0)². A static grid takes
    nearly all of that away from a screened body, as measured on gold.
    """
    cancellation = 1 + 0.5 / (pair.k0 * max(pair.period, min(pair.gaps))) ** 2
    if cancellation < MOST_CANCELLATION and all(_screened(body, pair) for body in pair.patterned_bodies):
        cancellation = min(cancellation, 3 * cancellation**0.1)
    return float(cancellation * max(1, pair.period / min(pair.gaps)) ** 0.7)


def first_choice(pair: Pair, cut: Truncation, accuracy: float) -> FitChoice:
    """The coarsest of GRIDS that is likely to give this relative accuracy."""
    excess = COARSEST_MISFIT * amplification(pair) / (FIT_SHARE * min(accuracy, 1))
    grade = max(0, math.ceil(math.log(excess, GAIN_PER_GRID)))
    return FitChoice(
        grade, isinstance(cut.basis, Harmonics) and cut.basis.order <= SPURIOUS_ORDER and grade > 0
    )


def _grades(pair: Pair, budget: Budget) -> int:
    """How many of GRIDS may pay. A quasi-static integral has too few points for the finest."""
    return len(GRIDS) - quasi_static(pair, budget)


def fitted_ranges(pair: Pair, cut: Truncation, budget: Budget, accuracy: float) -> int:
    """The ranges of kx on which `zone_transfer` would first fit; 0 if it would not fit across kx, or if
    sheets or crystals may well spoil that.
    """
    if not all(body.isotropic and not any(layer.sheet for layer in body.layers) for body in pair.bodies):
        return 0
    grade = first_choice(pair, cut, accuracy).grade
    return len(_grids(pair, cut, *GRIDS[grade])) if grade < _grades(pair, budget) else 0


def zone_fits(pairs: Sequence[Pair], cut: Truncation, choice: FitChoice) -> Steps[list[list[Fit]] | None]:
    """`fit_bodies` as chosen, if there is such a grid."""
    if not 0 <= choice.grade < len(GRIDS):
        return None
    grids = _grids(pairs[-1], cut, *GRIDS[choice.grade])
    return (yield from fit_bodies(pairs, cut, grids, MOST_PORTS * cut.basis.size, choice.thorough))


def zone_transfer(
    pair: Pair,
    cut: Truncation,
    budget: Budget,
    accuracy: float,
    checks: int,
    offer: Offer | None = None,
    resort: Steps[Transfer | None] | None = None,
) -> Steps[Transfer]:
    """Φ at one truncation. accuracy: the relative error that the budget is expected to come to.

    checks: as for `integrate_zone`; 0 for full solves throughout.
    resort: to be tried if no fit across kx serves. Its cost is left to the caller to count.
    """
    bodies, points, solves = pair.patterned_bodies, 0, 0

    def attempt(made: Sequence[Fit | LineFit], checks: int) -> Steps[tuple[Transfer, float]]:
        nonlocal points, solves
        each = len(made) // len(bodies)
        fits = {body: made[i * each : (i + 1) * each] for i, body in enumerate(bodies) if made}
        transfer, excess = yield from integrate_zone(pair, cut, fits, budget, checks)
        points, solves = points + transfer.points, solves + len(bodies) * transfer.solves
        return replace(transfer, points=points, solves=solves), excess

    if offer:
        transfer, excess = yield from attempt(offer.fits, CHECKED_AGAIN if offer.proven else checks)
        if excess <= 1:
            return replace(transfer, fit=offer.choice)
    interpolate = checks > 0 and fits_hold(pair, cut)
    choice, before = first_choice(pair, cut, accuracy), math.inf
    while interpolate and choice.grade < _grades(pair, budget):
        if (made := (yield from zone_fits([pair], cut, choice))) is None:
            interpolate = False
            break
        solves += len(made[0]) * math.prod(GRIDS[choice.grade])
        transfer, excess = yield from attempt(made[0], checks)
        if excess <= 1:
            return replace(transfer, fit=choice)
        if not excess < before / LEAST_GAIN:
            break
        choice, before = FitChoice(choice.grade + 1 + (excess > GAIN_PER_GRID), True), excess
    if resort and (found := (yield from resort)):
        return replace(found, points=points, solves=solves)
    along = line_fits(pair, cut, LINE_ROWS) if interpolate and not quasi_static(pair, budget) else {}
    return (yield from attempt(list(along.values()), 0))[0]
