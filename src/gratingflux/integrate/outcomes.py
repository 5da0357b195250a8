"""What the integrals over k and ω return."""

from dataclasses import dataclass, replace
from enum import IntFlag
from typing import Any

import numpy as np

from ..arrays import Array
from ..converge.audit import Changes
from ..quadrature.outer import Lines
from ..scattering.fits.planning import FitChoice


class Trouble(IntFlag):
    """Why a frequency may have missed its budget."""

    NONE = 0
    CORNER = 1
    ORDER = 2
    GAP_ORDERS = 4
    RIDGES = 8
    ROUND_OFF = 16
    UNRESOLVED = 32
    BAND = 64
    SLIT = 128
    FRINGES = 256


@dataclass(frozen=True)
class Transfer:
    """Φ at one truncation, in 1/µm². channels: (outputs, channels).

    draws: as in `LineIntegrals`, for each of `lines`. fit: the one across the zone that served, if any.
    smooth, rows: how to integrate a line again; see `Along`.
    """

    channels: Array
    error: Array
    lines: Lines
    draws: Array
    points: int
    solves: int
    fit: FitChoice | None = None
    smooth: bool = False
    rows: int = 0

    @property
    def value(self) -> Array:
        return self.channels.sum(axis=1)

    def scaled(self, change: Array) -> "Transfer":
        """With this added to each output."""
        return replace(self, channels=self.channels * (1 + change / (self.value + 1e-300))[:, None])


@dataclass(frozen=True)
class Shares:
    """How each output of Φ divides among those of another observable, (outputs, parts).

    error: never cancels. scatter: the standard error of a sample. drift, cone: with their signs, what a finer
    truncation changes, and what more lines across the light cone might.
    """

    values: Array
    error: Array
    scatter: Array
    drift: Array
    cone: Array

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Shares":
        return cls(*np.zeros((5, *shape)))


@dataclass(frozen=True)
class Parts:
    """A quantity whose last axis is over those parts."""

    values: Array
    error: Array


@dataclass(frozen=True)
class Sample:
    """Φ at one frequency in 1/µm²; or at several, with a first axis over them.

    channels: (outputs, channels). changes: the truncation that `error` leaves out. trouble: `Trouble` flags.
    fit_grade, fit_thorough: the `FitChoice` that served; or a grade of −1.
    """

    channels: Array
    error: Array
    changes: Changes
    order: Any = 0
    trouble: Any = 0
    points: Any = 0
    solves: Any = 0
    fit_grade: Any = -1
    fit_thorough: Any = False
    shares: Shares | None = None


@dataclass(frozen=True)
class Total:
    """The integral over frequency. channels: (outputs, weights, channels). panels: the final ones in ω."""

    channels: Array
    error: Array
    panels: Array
    parts: Parts | None = None


@dataclass(frozen=True)
class Spectrum:
    """One group of cases: Φ on the nodes of the total's panels, or at the deck's frequencies.

    converged: (outputs, weights); without a total, one column stands for all.
    """

    samples: Sample
    converged: Array
    points: int
    solves: int
    total: Total | None = None
