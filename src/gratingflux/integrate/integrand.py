"""An observable as a function of k, in a form that can travel to another rank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from uuid import UUID, uuid4

import numpy as np

from ..arrays import Array, Indices
from ..observables.observable import Observable, at_points, evaluate, gap_orders
from ..scattering.fits.fit import Fit
from ..scattering.fits.fitted import FittedBody
from ..scattering.fits.planning import fitted_work
from ..scattering.points import LatticeOrders, Orders, order_wavenumbers
from ..scattering.scatterer import Scatterer, Truncation, Work
from ..scattering.solved import SolvedBody
from ..scattering.waves import open_orders
from ..simd.lanes import WIDTH
from ..structure.bodies import Body
from ..structure.pair import Pair
from .domains import Domain, domain_of

# Points on rays whose bodies are held at one time.
AT_ONCE = 32

Patch = Mapping[Body, Fit]  # the fits on one range of kx; a body without one is solved in full


@dataclass(frozen=True)
class Integrand:
    """thorough: as in `Domain`. drawn: whether the lines are to offer `draws`.

    rays: whether to take a lamellar zone along rays, on which each point has a kx of its own.
    """

    pair: Pair
    observable: Observable
    cut: Truncation
    thorough: bool = False
    drawn: bool = False
    rays: bool = False

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.pair, self.cut.reach, self.thorough, self.rays)

    @property
    def pointwise(self) -> bool:
        """Whether the basis knows other lines than the domain's."""
        return self.rays and not self.pair.twist

    @cached_property
    def full_work(self) -> Work:
        """With full solves."""
        work, signs = self.cut.basis.work(self.pair, self.cut.kept), len(self.domain.signs)
        if self.pointwise:
            return Work(0, work.of_line(1), work.solves)
        return Work(work.line, work.point * signs, work.solves * signs)

    def work(self, fits: Patch) -> Work:
        return (
            fitted_work(self.pair, self.cut.kept, (fit.ports.size for fit in fits.values()))
            if fits
            else self.full_work
        )

    @property
    def gaps(self) -> Array:
        """That of each output."""
        return np.repeat(self.pair.gaps, self.observable.count(self.pair))


@dataclass(frozen=True)
class OnLines:
    """The integrand on the lines at these positions.

    Its copies are equal, so a rank that gets one after another prepares the bodies once.
    """

    integrand: Integrand = field(compare=False)
    fits: Patch = field(compare=False)
    positions: Array = field(compare=False)
    identity: UUID = field(default_factory=uuid4)

    @lru_cache(1)  # noqa: B019
    def prepared(self) -> dict[int, tuple[Sequence[Scatterer], Orders]]:
        """For each sign of the positions: the distinct bodies, and the gap's waves."""
        return {sign: self._bodies(sign * self.positions) for sign in dict(self.integrand.domain.signs)}

    def _bodies(self, lines: Array) -> tuple[Sequence[Scatterer], Orders]:
        pair, cut = self.integrand.pair, self.integrand.cut
        if self.integrand.pointwise:
            steps = order_wavenumbers(
                1e-9 * np.cos(lines),
                pair.period,
                open_orders(max(pair.light_lines, default=0), pair.period) + 1,
            )
            return [], LatticeOrders(steps + 0j, np.exp(1j * lines))

        def scatterer(body: Body) -> Scatterer:
            solved = SolvedBody(pair, body, cut, lines)
            return FittedBody(solved, self.fits[body]) if body in self.fits else solved

        bodies = (
            list(map(scatterer, pair.distinct_bodies))
            if self.fits
            else self.integrand.observable.scatterers(pair, cut, lines)
        )
        return bodies, gap_orders(pair, bodies)

    def __call__(self, line: Indices, k: Array, lanes: bool = True) -> tuple[Array, Array]:
        """As `evaluate`, in the mean over the domain's signs."""
        own = self.integrand
        if own.pointwise:
            every = (np.exp(1j * self.positions[line, None]) * k).ravel()
            step = 1 if own.observable.inside else AT_ONCE
            parts = np.split(every, range(step, len(every), step))
            found = (at_points(own.observable, own.pair, own.cut, each) for each in parts)
            values, logs = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
            return values, logs
        lanes &= bool(self.fits) or (k.shape[1] % WIDTH == 0 and own.cut.basis.suits_lanes(k.shape[1]))
        (values, logs), *others = (
            evaluate(own.observable, own.pair, *self.prepared()[across], line, along * k, lanes)
            for across, along in own.domain.signs
        )
        for more, own_logs in others:
            values, logs = values + more, logs + own_logs
        return (values / len(own.domain.signs) if others else values), logs


def solved_on_line(integrand: Integrand, position: float, k: Array) -> Array:
    """Its values (outputs, k) on one line of its domain, from full solves."""
    return OnLines(integrand, {}, np.array([position]))(np.zeros(1, np.intp), k[None])[0].sum(axis=1)
