"""What the tasks of a frequency integral are asked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..quadrature.budget import Budget
from ..structure.geometry import Geometry
from ..structure.media import Medium
from ..structure.pair import Pair
from .fringes import without_fringes
from .group import Group, Quantity, rows_of


@dataclass(frozen=True)
class Request:
    """Φ at one frequency. accuracy: the relative error that the budget is expected to come to."""

    pair: Pair
    quantity: Quantity
    budget: Budget
    accuracy: float


@dataclass(frozen=True)
class Requests:
    """Several in columns, which cost the coordinator little to make and to send.

    relative, absolute: of the budgets; the latter is (frequencies, outputs).
    """

    geometry: Geometry
    quantity: Quantity
    omega: list[float]
    media: Mapping[str, list[Medium]]
    relative: float
    absolute: Array
    accuracy: list[float]

    def part(self, first: int, count: int) -> "Requests":
        rows = slice(first, first + count)
        media = {name: column[rows] for name, column in self.media.items()}
        return replace(
            self,
            omega=self.omega[rows],
            media=media,
            absolute=self.absolute[rows],
            accuracy=self.accuracy[rows],
        )

    def __iter__(self) -> Iterator[Request]:
        for row, media in enumerate(rows_of(self.media)):
            pair = self.geometry.at(self.omega[row], media, self.quantity.observable.imaginary)
            pair = without_fringes(pair, self.relative, self.accuracy[row])
            yield Request(pair, self.quantity, Budget(self.relative, self.absolute[row]), self.accuracy[row])


def requests(
    group: Group, omega: Array, relative: float, absolute: Array, guess: Array | None = None
) -> Requests:
    """guess: |Φ| as expected, like `absolute`."""
    accuracy = relative + (
        np.zeros(len(omega)) if guess is None else (absolute / (guess + 1e-300)).min(axis=1)
    )
    aims = np.minimum(accuracy, 1).tolist()
    return Requests(
        group.geometry, group.quantity, omega.tolist(), group.columns(omega), relative, absolute, aims
    )


def frequency_name(omega: float) -> str:
    """That of its task. The budget is no part of it: a stored Φ has its own error, whatever was asked."""
    return f"{omega:.12e}"


def panel_name(omega: float, repeats: int) -> str:
    """For a panel with this first frequency, which has been computed so many times before."""
    return f"{frequency_name(omega)} {repeats}"
