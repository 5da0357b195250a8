from dataclasses import replace

import numpy as np

from gratingflux.integrals.requests import Requests
from gratingflux.integrals.solver import Solver
from gratingflux.integrals.truncation.strategies import Effort

SOLVER = Solver(1e-3, "auto", None, None, 1e-3, True)
NUMBERS = np.array([[1e14, 1e-3, 3e-4, 1e-60, 0.0], [2e14, 0.2, 3e-4, 1e-7, 1e45]])
ASKED = Requests(NUMBERS, {"a": [2j, 3j]}, [Effort(), Effort(1)])


def test_a_stored_answer_serves_no_other_question():
    others = [replace(ASKED, efforts=[Effort(), each]) for each in (Effort(2), Effort(1, SOLVER))]
    for place in np.ndindex(NUMBERS.shape):
        numbers = NUMBERS.copy()
        numbers[place] = 1.00001 * numbers[place] or 1e-200
        others.append(replace(ASKED, numbers=numbers))
    names = [each.name(SOLVER) for each in (ASKED, *others)] + [ASKED.name(replace(SOLVER, order=8))]
    assert len(set(names)) == len(names)


def test_round_off_does_not_lose_a_stored_answer():
    assert replace(ASKED, numbers=NUMBERS * (1 + 4e-16)).name(SOLVER) == ASKED.name(SOLVER)
