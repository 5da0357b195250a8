"""What a task is asked about Φ, and the name under which its answer is stored.

A name holds what was asked, so a stored result is only ever reused for the same question.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..physics.media import Medium
from ..quadrature.budget import Budget
from .solver import Solver
from .truncation.strategies import Effort


def _name(omega: float, question: bytes) -> str:
    return f"{omega:.13e} {hashlib.blake2s(question, digest_size=4).hexdigest()}"


@dataclass(frozen=True)
class Request:
    """One frequency, with the permittivities there.

    accuracy: the relative error that the budget is expected to come to.
    effort: None if no other frequencies share the error.
    """

    omega: float
    eps: Mapping[str, Medium]
    budget: Budget
    accuracy: float
    effort: Effort | None

    def name(self, solver: Solver) -> str:
        """Slower than that of `Requests`, but checkpoints of format 1 hold names of this form."""
        budget, effort = self.budget, self.effort
        numbers = (budget.relative, self.accuracy, solver.order or 0, *budget.absolute.tolist())
        text = " ".join(f"{each:.9e}" for each in numbers)
        if effort and effort != Effort():
            text += (
                f" {effort.level:.9e} {effort.difficulty:.9e} {bool(effort.band)}{' swept' * effort.swept}"
            )
        return _name(self.omega, text.encode())


@dataclass(frozen=True)
class Requests:
    """Several in columns, which cost the coordinator little to make and to send.

    relative, absolute: of the budgets; the latter is (frequencies, placements).
    """

    omega: list[float]
    eps: Mapping[str, list[Medium]]
    relative: list[float]
    absolute: Array
    accuracy: list[float]
    efforts: list[Effort | None]

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, rows: slice) -> "Requests":
        return Requests(
            self.omega[rows],
            {name: column[rows] for name, column in self.eps.items()},
            self.relative[rows],
            self.absolute[rows],
            self.accuracy[rows],
            self.efforts[rows],
        )

    def __iter__(self) -> Iterator[Request]:
        for row, omega in enumerate(self.omega):
            eps = {name: column[row] for name, column in self.eps.items()}
            budget = Budget(self.relative[row], self.absolute[row])
            yield Request(omega, eps, budget, self.accuracy[row], self.efforts[row])

    def name(self, solver: Solver) -> str:
        efforts = [x for e in self.efforts if e for x in (e.level, e.difficulty, bool(e.band), e.swept)]
        numbers = [*self.omega, *self.accuracy, *self.relative, solver.order or 0, *efforts]
        # Rounded, since the last digits may differ on the machine that resumes.
        mantissas, exponents = np.frexp(np.append(self.absolute, numbers))
        return _name(self.omega[0], mantissas.astype("<f4").tobytes() + exponents.astype("<i4").tobytes())
