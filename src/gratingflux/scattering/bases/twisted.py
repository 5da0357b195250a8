"""Twisted gratings: each body has a lamellar basis of its own, which holds the plane waves across the gap."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...quadrature.rule import SHORT
from ...structure.pair import Pair
from ..fits.planning import GRIDS, FitChoice, first_choice, fit_work, fits_hold
from ..fits.ports import sharp_orders
from ..ladder import Aim, Ladder, Probe, dropped_at
from ..lamellar import lamellar_work
from ..scatterer import Basis, Scatterer, Truncation, Work
from ..solver import Solver
from ..twisted.body import TwistedBody
from ..twisted.channels import Channels
from ..twisted.grating import Grating
from .harmonics import Harmonics
from .tunnelling import farthest_wave, orders_needed

# At a small angle many rows lie close together, and multiple reflections lead from each to the next. Their
# number then grows by this much a level.
ROW_GROWTH = 1.5
# A fit aims at so many times the share that the waves left out may carry.
FIT_SHARE = 3.0
# Up to so many waves across the gap, the lanes beat LAPACK.
MOST_IN_LANES = 60


def _alone(pair: Pair, side: int) -> Pair:
    """One body facing itself, in its own frame."""
    assert pair.twist
    period, body = (pair.period, pair.twist.period)[side], pair.bodies[side]
    return Pair(pair.k0, period, (body, body), (min(pair.gaps),), (0.0,), imaginary=pair.imaginary)


def _rows(pair: Pair, hops: int) -> int:
    return hops + 1 if pair.imaginary else 2 * hops + 1


def _work(pair: Pair, sides: Sequence[Work], hops: int, kept: int) -> Work:
    """sides: of one body each, for which every point is a new line. The terms are from timed points."""
    rows, (first, second) = _rows(pair, hops), (each.of_line(1) for each in sides)
    trace = len(pair.gaps) * (10 + 0.0004 * (2 * rows * kept + 12) ** 3)
    return Work(0, rows * first + kept * second + trace, rows * sides[0].solves + kept * sides[1].solves)


@dataclass(frozen=True)
class Twisted(Basis):
    """cuts, fits: as in `Grating`, for each body. hops, rays: as for `Channels`."""

    cuts: tuple[Truncation, ...]
    fits: tuple[FitChoice | None, ...]
    hops: int
    rays: bool

    @property
    def size(self) -> int:
        return max(cut.basis.size for cut in self.cuts)

    def suits_lanes(self, points: int) -> bool:
        return (2 * self.hops + 1) * self.cuts[0].kept <= MOST_IN_LANES

    def refitted(self) -> list[Basis]:
        found: list[Basis] = []
        fits = self.fits
        while any(fits):
            fits = tuple(
                FitChoice(fit.grade + 1, True) if fit and fit.grade + 1 < len(GRIDS) else None for fit in fits
            )
            found.append(replace(self, fits=fits))
        return found

    def scatterers(self, pair: Pair, cut: Truncation, lines: Array) -> Sequence[Scatterer]:
        channels = Channels.of(pair, lines, self.rays, self.hops, self.cuts[0].kept)
        return [
            TwistedBody(Grating(_alone(pair, side), own, fit), channels, not side, own.reach)
            for side, (own, fit) in enumerate(zip(self.cuts, self.fits, strict=True))
        ]

    def work(self, pair: Pair, kept: int) -> Work:
        sides = [
            fit_work(_alone(pair, side), cut, fit)[1]._replace(line=20)
            if fit
            else cut.basis.work(_alone(pair, side), cut.kept)
            for side, (cut, fit) in enumerate(zip(self.cuts, self.fits, strict=True))
        ]
        return _work(pair, sides, self.hops, self.cuts[0].kept)


class TwistLadder(Ladder):
    """For a pair at one angle. side: makes the ladder of each body."""

    def __init__(
        self, pair: Pair, solver: Solver, aim: Aim, side: Callable[[Pair, Solver, Aim], Ladder]
    ) -> None:
        super().__init__(pair, solver, aim)
        self._ladder, self._alone = side, [_alone(pair, each) for each in (0, 1)]
        self._sides = [side(each, solver, Aim()) for each in self._alone if each.symmetry.periods]
        self.ratio = max((each.ratio for each in self._sides), default=0.5)
        self.highest = min((each.highest for each in self._sides), default=8.0)

    @cached_property
    def unseen(self) -> float:
        return max((each.unseen for each in self._sides), default=0)

    @property
    def trusted(self) -> bool:
        return all(each.trusted for each in self._sides)

    def _reach(self, level: float) -> float:
        if not self.aim.mode:
            return farthest_wave(self.pair, dropped_at(level + 1))
        reach = farthest_wave(self.pair, dropped_at(level))  # its nearest wave has decayed too
        return math.sqrt(reach * (reach + 2 * math.hypot(*self.aim.mode)))

    def _kept(self, alone: Pair, level: float) -> int:
        near = sharp_orders(1, alone.light, alone.period, (0, np.pi / alone.period))
        if self.aim.mode:
            return max(near, math.ceil(self._reach(level) * alone.period / np.pi))
        return max(near, orders_needed(replace(self.pair, period=alone.period), dropped_at(level)))

    def _hops(self, level: float) -> int:
        step = abs(self.pair.steps[1].imag)
        if self.aim.mode:
            return round(self._reach(level) / step)
        # Body 2 must diffract a wave into a row and back, which weakens it by about a level.
        within = (farthest_wave(self.pair, dropped_at(level - 1)) + self.pair.light) / step
        coupled = (self._kept(self._alone[1], level) - 1) / 2 * ROW_GROWTH ** max(level, 0)
        return min(math.floor(within + 0.3), math.ceil(coupled + self.pair.lit_rows / 2))

    def _side(self, alone: Pair, level: float) -> tuple[Truncation, FitChoice | None]:
        kept, reach = self._kept(alone, level), self._reach(level)
        if not alone.symmetry.periods:
            return Truncation(Harmonics(kept, None), kept, reach), None
        cut = replace(self._ladder(alone, self.solver, Aim(planes=kept)).truncation(level), reach=reach)
        if self.aim.mode or not (self.solver.interpolate and fits_hold(alone, cut)):
            return cut, None
        choice = first_choice(alone, cut, FIT_SHARE * dropped_at(level))
        return cut, replace(choice, grade=min(choice.grade, len(GRIDS) - 1))

    def _truncation(self, level: float) -> Truncation:
        cuts, fits = zip(*(self._side(each, level) for each in self._alone), strict=True)
        hops = self._hops(level)
        return Truncation(
            Twisted(cuts, fits, hops, not self.aim.mode),
            _rows(self.pair, hops) * cuts[0].kept,
            self._reach(level),
        )

    def sketch(self, level: float) -> tuple[float, Work]:
        sizes, works, kept = [], [], [self._kept(each, level) for each in self._alone]
        for alone, own in zip(self._alone, kept, strict=True):
            ladder = self._ladder(alone, self.solver, Aim(planes=own)) if alone.symmetry.periods else None
            size, work = (
                ladder.sketch(level) if ladder else (own, lamellar_work(alone, own, own, alone.bodies[:1]))
            )
            sizes.append(size)
            works.append(work)
        hops = self._hops(level)
        return max(*sizes, 2 * _rows(self.pair, hops) * kept[0]), _work(self.pair, works, hops, kept[0])

    def probes(self, reach: float) -> list[Probe]:
        """Some points on one ray."""
        end, scale = (
            min(np.pi / self.pair.period / math.cos(angle := 1.0), reach),
            self.pair.light or 0.3 / max(self.pair.gaps),
        )
        k = scale * np.sinh((span := math.asinh(end / scale)) * SHORT.nodes)
        return [Probe(angle, k, k * np.hypot(k, scale) * span * SHORT.weights / (2 * np.pi))]

    def after(self, level: float) -> float:
        return max((each.after(level) for each in self._sides), default=level + 1)

    def require_room(self) -> None:
        for each in self._sides:
            each.require_room()
