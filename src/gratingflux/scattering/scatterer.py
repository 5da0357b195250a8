"""What the rest of the program asks of a body, and of the basis in which it is solved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..arrays import Array
from ..structure.bodies import Body
from ..structure.pair import Pair
from .points import Orders, Points
from .recursion import suits_lanes

# The points that a line of a grating typically takes.
LINE_POINTS = 64
# The `Work` of one task: enough to hide its overhead, and too little to keep other ranks waiting.
TASK_WORK = 6e4


@dataclass(frozen=True)
class Scattering:
    """S over the gap's channels and then the back's, for amplitudes scaled by |y|^½.

    matrix: lane matrices, or (points, rows, columns). determinant: (points,), the logarithm of
    a function that vanishes on the body's resonances, and is smooth elsewhere.
    """

    matrix: Array
    determinant: Array


class Passing(NamedTuple):
    """A body's inside, on one line. Each part is a layer as the deck lists it, or last the substrate.

    reflection: R, (points, channels, channels). powers: (parts, points, channels, channels), the power that
    enters each part as a form in the incident amplitudes. transmitted: (points, orders, channels), what each
    order takes into the substrate.
    """

    reflection: Array
    powers: Array
    transmitted: Array


class Scatterer(Protocol):
    """One body on a set of lines."""

    def orders(self) -> Orders:
        """The waves that cross the gap."""

    def guided(self) -> list[tuple[Array, float]]:
        """For each layer whose waves may resonate: their kz² at ky = 0, (waves, lines); its thickness."""

    def scatter(self, points: Points) -> Scattering: ...


class Inside(Protocol):
    """What a `Scatterer` also knows, unless it only stands in for the response."""

    def passing(self, listed: Body, ky: Array, sign: int) -> Passing:
        """On its first line, at sign · k. listed: the same body, with the layers to tell apart."""


class Work(NamedTuple):
    """Counted, and never timed, so that no choice depends on the clock. A unit takes about a microsecond.

    line: to prepare one. point: for each on it. solves: the full solves of a grating in each point.
    """

    line: float
    point: float
    solves: int = 0

    def of_line(self, points: float) -> float:
        return self.line + points * self.point


class Basis(ABC):
    """The functions in which the fields are expanded. It is a frozen record, and so a key of caches."""

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    def order(self) -> int:
        """The N of a Fourier basis of this size."""
        return self.size // 2

    def suits_lanes(self, points: int) -> bool:
        """Whether the compiled kernels are faster than LAPACK for so many points on one line."""
        return suits_lanes(self.size, points)

    def refitted(self) -> list["Basis"]:
        """If its bodies come from fits of its own: the same with ever finer ones, and last with none."""
        return []

    @abstractmethod
    def scatterers(self, pair: Pair, cut: "Truncation", lines: Array) -> Sequence[Scatterer]:
        """One for each of `pair.distinct_bodies`, on the lines at these positions."""

    @abstractmethod
    def work(self, pair: Pair, kept: int) -> Work:
        """Of both bodies and the gap."""


@dataclass(frozen=True)
class Truncation:
    """Where the infinite problem is cut.

    kept: how many waves cross the gap, counted in order of increasing |k|.
    reach: the |k| at which integrals end.
    faintest: in a full solve, a mode crosses a layer only if it keeps this share of what the best one keeps.
    """

    basis: Basis
    kept: int
    reach: float = math.inf
    faintest: float = 0.0


def gap_work(pair: Pair, kept: int) -> float:
    """Of the multiple reflections at one point."""
    each = 5 + kept**2 + 0.03 * kept**3 if pair.incoherent else 0.1 + 0.008 * kept**3
    return len(pair.gaps) * (1 + any(pair.symmetry.reversals)) * each
