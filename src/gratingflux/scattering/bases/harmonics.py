"""The methods "asr" and "fmm": each body has a Fourier basis of its own, and plane waves cross the gap."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ...structure.bodies import Body
from ...structure.conductors import SLOWS_HARMONICS
from ...structure.corners import PLAIN_EXPONENT, RESONANT_CORNER
from ...structure.pair import Pair
from ..fits.ports import sharp_orders
from ..ladder import DROPPED_AT_A_MODE, GAIN, Aim, Ladder, dropped_at
from ..lamellar import Functions, Lamellar, lamellar_work
from ..scatterer import Truncation, Work
from ..solved import SolvedBody
from ..solver import FMM, MOST_ORDER, Solver
from ..waves import held_index, open_at, open_orders
from .stretch import PLAIN, body_stretch, fourier_basis, resolved_orders
from .tunnelling import dropped_share, orders_needed, plasmon_wavenumber, reach

# Under the stretch the error falls as 1/N³, so the order grows by this from level to level.
GROWTH = GAIN ** (1 / 3)
# N for each pair of edges: at level 0 for dielectrics, and twice that for metals; and at the last level.
FIRST_ORDER, LAST_ORDER = 4, 100
# The share of the stretched harmonics that remain plane waves, if its intervals are equal.
RESOLVED_SHARE = 0.7
# Up to this order a metal's spurious modes matter to any fit but the coarsest.
SPURIOUS_ORDER = 9
# Of the period. Across a narrower slit, a strip's currents are too smooth to hold the charge on its lips.
NARROWEST_SLIT = 3e-3


@dataclass(frozen=True)
class Harmonics(Lamellar):
    """highest: the paper's N. stretch: its G, or None for plain harmonics."""

    highest: int
    stretch: float | None

    @property
    def size(self) -> int:
        return 2 * self.highest + 1

    @property
    def spurious(self) -> bool:
        return self.highest <= SPURIOUS_ORDER

    def functions(self, body: Body, kx: float, kept: int) -> Functions:
        if body.flat:
            return fourier_basis(PLAIN, kept // 2, kx, kept)
        return fourier_basis(body_stretch(body, self.stretch), self.highest, kx, kept)

    def planes(self, kept: int) -> int:
        return kept

    def scatterers(self, pair: Pair, cut: Truncation, lines: Array) -> list[SolvedBody]:
        return [SolvedBody(pair, body, cut, lines) for body in pair.distinct_bodies]


class FourierLadder(Ladder):
    closes = (0, NARROWEST_SLIT)

    def __init__(self, pair: Pair, solver: Solver, aim: Aim) -> None:
        super().__init__(pair, solver, aim)
        self._slope = None if (plain := solver.method == FMM) else solver.slope
        self._stretches = [body_stretch(body, self._slope) for body in pair.patterned_bodies]
        layers = [layer for body in pair.patterned_bodies for layer in body.patterned]
        eps = [value for layer in layers for value in layer.eps]
        self._metallic = any(map(SLOWS_HARMONICS.met_by, eps)) or any(layer.sheet for layer in layers)
        # The stretch shares the harmonics out among all edges of a body. Plain ones serve each layer whole.
        edges = [len(layer.edges) for layer in layers] + [len(each.knots) for each in self._stretches]
        self._first = max(edges) / 2 * FIRST_ORDER * (1 + self._metallic)
        self.highest = math.log(LAST_ORDER * (1 + plain) / FIRST_ORDER / (1 + self._metallic), GROWTH)
        # Waves that travel inside the layers take up harmonics before any convergence starts.
        k = max(
            pair.light * held_index(eps, pair.k0 * pair.period),
            min(plasmon_wavenumber(pair, 1), 5 / min(pair.gaps)),
        )
        self._waves = (1 if plain else 1.5) * k * pair.period / (2 * math.pi)
        # The error goes as the finest scale at a corner to the power 2ν. That scale goes as 1/N, or as
        # its cube under the stretch; three quarters of either rate is on the safe side of measured ones.
        self.ratio = GROWTH ** (-1.5 * min(self.exponent, PLAIN_EXPONENT) * (1 if plain else 3))

    @property
    def trusted(self) -> bool:
        """Plain harmonics wander on metals, and any wander where a corner resonates."""
        plain = self._slope is None
        return self.exponent >= RESONANT_CORNER and not (self._metallic and plain) and not self.unseen

    def _held(self, order: int) -> int:
        """How many plane waves both bodies resolve."""
        return min(resolved_orders(stretch, order) for stretch in self._stretches)

    def held(self) -> float:
        return math.inf if self.solver.order is None else self._held(self.solver.order)

    def _holding(self, orders: int) -> int:
        """About the lowest order that resolves so many plane waves."""
        order = min(max(1, orders // 2), MOST_ORDER)
        while (held := self._held(order)) < orders and order < MOST_ORDER:
            order = min(order + max(1, min((orders - held) * order // (held + 4), order)), MOST_ORDER)
        return order

    def _crossing(self, level: float) -> tuple[int, int, int]:
        """How many orders must cross the gap, how many the basis must hold, and how many should cross."""
        pair, aim, asked = self.pair, self.aim, self.solver.gap_orders
        if aim.planes:
            return aim.planes, aim.planes, aim.planes
        least = (
            open_at(pair.k0, pair.period, aim.mode[0]) if aim.mode else open_orders(pair.light, pair.period)
        )
        if asked is not None:
            return least, max(least, 2 * asked + 1), 2 * asked + 1
        if aim.mode:
            enough, wanted = (
                orders_needed(pair, share, *aim.mode) for share in (self.solver.tolerance, DROPPED_AT_A_MODE)
            )
            return least, max(least, math.ceil(RESOLVED_SHARE * enough)), wanted
        # An order close to its light line spoils a fit unless it is a port.
        near = sharp_orders(1, pair.light, pair.period, (0, np.pi / pair.period))
        enough, wanted = (orders_needed(pair, dropped_at(level), diffracted=each) for each in (False, True))
        # A lateral force rests on the last orders, so the basis must hold them all.
        return least, max(least, math.ceil(0.6 * enough), enough * pair.imaginary), max(near, wanted)

    def _order(self, level: float, holding: Callable[[], float]) -> int:
        """holding: gives the order that the waves across the gap ask for. It too grows with the level."""
        if self.solver.order is not None:
            return self.solver.order
        own = self._first * GROWTH**level + self._waves * GROWTH ** (level / 2)
        return round(max(own, holding() + self._first * (GROWTH ** max(level, 0) - 1) / 2))

    def _truncation(self, level: float) -> Truncation:
        least, enough, wanted = self._crossing(level)
        basis = Harmonics(min(self._order(level, partial(self._holding, enough)), MOST_ORDER), self._slope)
        kept = min(max(min(wanted, self._held(basis.order)), least), basis.size)
        return Truncation(basis, kept, reach(self.pair, self.solver.tolerance))

    def sketch(self, level: float) -> tuple[float, Work]:
        _, enough, wanted = self._crossing(level)
        share = 1 if self._slope is None else RESOLVED_SHARE / max(each.dilation for each in self._stretches)
        size = 2 * self._order(level, lambda: enough / share / 2) + 1
        return size, lamellar_work(
            self.pair, size, min(wanted, round(share * size)), self.pair.distinct_bodies
        )

    def falls_short(self, cut: Truncation, share: float) -> bool:
        held, asked = max(self._held(cut.basis.order), cut.kept), self.solver.gap_orders
        if self.aim.mode and asked is not None and held > 2 * asked:
            return False
        dropped = dropped_share(self.pair, held, *self.aim.mode or ())
        return dropped > share or (not self.aim.mode and held <= 2 * (asked or 0))
