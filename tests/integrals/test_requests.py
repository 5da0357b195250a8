from dataclasses import replace

import numpy as np

from gratingflux.integrals.requests import Requests
from gratingflux.integrals.solver import Solver
from gratingflux.integrals.truncation.strategies import Effort

SOLVER = Solver(1e-3, "auto", None, None, 1e-3, True)
ASKED = Requests(
    omega=[1e14, 2e14],
    eps={"a": [2j, 3j]},
    relative=[3e-4, 3e-4],
    absolute=np.array([[1e-60, 0.0], [1e-7, 1e45]]),
    accuracy=[1e-3, 0.2],
    efforts=[Effort(), Effort(1)],
)
NUMBERS = {name: np.array(getattr(ASKED, name)) for name in ("omega", "relative", "absolute", "accuracy")}


def test_a_stored_answer_serves_no_other_question():
    others = [replace(ASKED, efforts=[Effort(), each]) for each in (Effort(2), Effort(1, SOLVER))]
    for name, column in NUMBERS.items():
        for place in np.ndindex(column.shape):
            numbers = column.copy()
            numbers[place] = 1.00001 * numbers[place] or 1e-200
            others.append(replace(ASKED, **{name: numbers}))
    names = [each.name(SOLVER) for each in (ASKED, *others)] + [ASKED.name(replace(SOLVER, order=8))]
    assert len(set(names)) == len(names)


def test_round_off_does_not_lose_a_stored_answer():
    nudged = {name: column * (1 + 4e-16) for name, column in NUMBERS.items()}
    assert replace(ASKED, **nudged).name(SOLVER) == ASKED.name(SOLVER)
