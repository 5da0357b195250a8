"""The truncations of one method, at ever finer levels.

Each level aims at an error `GAIN` times below the one before, in the basis and in what crosses the gap.
The aim only says where to start: every error comes from comparing two levels.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Array
from ..quadrature.rule import NODES, WEIGHTS
from ..structure.corners import corner_exponent
from ..structure.pair import Pair
from ..structure.slits import blocked_share
from .scatterer import Truncation, Work
from .solver import Solver

GAIN = 4.5
# The relative error of Φ that is typical of level 0.
COARSEST_ERROR = 0.015
# A single mode takes all waves across the gap that carry more than this, since they cost it little.
DROPPED_AT_A_MODE = 1e-8


def level_for(accuracy: float) -> float:
    """The level that is likely to have this relative error."""
    return math.log(COARSEST_ERROR / accuracy, GAIN)


def dropped_at(level: float) -> float:
    """The share of Φ that the waves left out across the gap may carry: one level below the basis's error."""
    return COARSEST_ERROR / GAIN ** (level + 1)


@dataclass(frozen=True)
class Aim:
    """What a ladder is for; by default an integral over k.

    planes: the response of one body to so many plane waves. mode: the pair at this one kx, and up to this ky.
    """

    planes: int = 0
    mode: tuple[float, float] | None = None


class Probe(NamedTuple):
    """A line, some points on it, and their weights in Φ."""

    position: float
    k: Array
    weights: Array


class Ladder(ABC):
    """The levels for one pair. At a fixed order they differ only in what crosses the gap.

    shares_shifts: whether one solve serves all shifts of body 2; else the pair has only one.
    ratio: of the changes at successive levels, as the field's singularity at the corners sets it; 0 if all
    levels are exact. lowest: the first that tells anything. highest: that at which to give up.
    rays: whether an integral over a lamellar zone is to go along rays.
    closes: the widest slit that no level resolves, in a layer and in a sheet, in periods.
    """

    shares_shifts: ClassVar[bool] = True
    lowest: ClassVar[float] = -math.inf
    closes: ClassVar[tuple[float, float]] = (0, 0)
    ratio: float
    highest: float
    rays = False

    def __init__(self, pair: Pair, solver: Solver, aim: Aim) -> None:
        self.pair, self.solver, self.aim = pair, solver, aim
        self._cuts: dict[float, Truncation] = {}

    @cached_property
    def exponent(self) -> float:
        return corner_exponent(self.pair) if self.solver.exponent is None else self.solver.exponent

    @cached_property
    def unseen(self) -> float:
        """The relative error of truncation that no two levels show. A fixed order states none."""
        return blocked_share(self.pair, *self.closes) if self.solver.order is None else 0

    @property
    def trusted(self) -> bool:
        """Whether its changes from level to level tell its error, so that it may be chosen unasked."""
        return True

    def truncation(self, level: float) -> Truncation:
        if level not in self._cuts:
            self._cuts[level] = self._truncation(level)
        return self._cuts[level]

    @abstractmethod
    def _truncation(self, level: float) -> Truncation: ...

    @abstractmethod
    def sketch(self, level: float) -> tuple[float, Work]:
        """About the size of that basis, and its work. It is quick however large they are."""

    def probes(self, reach: float) -> list[Probe]:
        """For a trial: one line inside the light cone, and one that stands for the rest of the zone."""
        k0 = self.pair.light or 0.3 / max(self.pair.gaps)  # without a cone, the scale is that of the gap
        end, span = min(np.pi / self.pair.period, reach), math.asinh(reach / k0)
        ky, weights = k0 * np.sinh(span * NODES), k0 * span * np.cosh(span * NODES) * WEIGHTS / np.pi**2
        edges = pairwise((0, min(1.5 * k0, end / 2), end))
        return [Probe(low + 0.4 * (high - low), ky, weights * (high - low)) for low, high in edges]

    def held(self) -> float:
        """How many plane waves the deck's order resolves."""
        return math.inf

    def falls_short(self, cut: Truncation, share: float) -> bool:
        """Whether waves that carry this share, or that the deck asks for, are beyond what its basis can take
        across the gap.
        """
        return False

    def require_room(self) -> None:  # noqa: B027
        """Raise DeckError if its first levels pass a limit of its own."""

    def first(self, accuracy: float) -> float:
        """A level that is likely to give this accuracy, and leaves room for another."""
        return min(max(level_for(accuracy), 0), self.highest - 1)

    def after(self, level: float) -> float:
        """One level up; or more, where rounding would leave the basis much as it is."""
        if self.solver.order is not None:
            return level + 2
        size, level = self.truncation(level).basis.size, level + 1
        while level + 0.5 <= self.highest and self.truncation(level).basis.size < min(1.25 * size, size + 8):
            level += 0.5
        return level
