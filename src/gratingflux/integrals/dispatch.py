"""Φ at many frequencies for one group of cases, as tasks."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, islice
from operator import itemgetter

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps, Task
from ..physics.constants import vacuum_wavenumber
from ..quadrature.budget import Budget
from ..quadrature.rule import POINTS as POINTS_IN_PANEL
from ..records import joined, stacked, taken
from .group import Group
from .outcomes import Changes, Sample, Trouble
from .shared_panel import panel_transfer
from .solver import ELEMENTS, Solver
from .transfer_function import Request, transfer_function
from .truncation.strategies import Effort

# Below this k0 · period, round-off ruins a grating's 𝒯, and Φ is extrapolated.
LOWEST = 3e-5
# The share of an extrapolation's change that is counted as error even for a perfect power law.
EXTRAPOLATION_ERROR = 0.2
# An error below this share of the blackbody value always suffices.
NEGLIGIBLE = 1e-9


class Dispatcher:
    """Keeps count of what its tasks cost."""

    def __init__(self, group: Group) -> None:
        self.group, self.points, self.solves = group, 0, 0
        self._anchors: list[Sample] = []
        self.floor = 0.0 if group.flat else LOWEST / (vacuum_wavenumber(1.0) * (group.geometry.period or 1))

    def sample(
        self,
        omega: Array,
        relative: float,
        absolute: Array,
        guess: Array | None,
        effort: Callable[[float], Effort] | None = None,
        solver: Solver | None = None,
    ) -> Steps[Sample]:
        """Φ, with a first axis over `omega`.

        absolute: the absolute budget (frequencies, placements). guess: Φ as expected there.
        effort: that of each frequency of a flux, whose panels `omega` then lists; None if each stands alone.
        """
        low, solver = omega < self.floor, solver or self.group.solver
        accuracy = relative + (0 if guess is None else (absolute / (guess + 1e-300)).min(axis=1))
        aims = np.minimum(np.broadcast_to(accuracy, len(omega)), 1).tolist()
        asked = [(omega[i], Budget(relative, absolute[i]), aims[i]) for i in np.flatnonzero(~low).tolist()]
        if anchoring := low.any() and not self._anchors:
            budget = Budget(max(relative, EXTRAPOLATION_ERROR / 20), absolute[low].min(axis=0) / 10)
            asked += [(self.floor * step, budget, budget.relative) for step in (1, 2, 4)]
        eps = self.group.geometry.media(self.group.materials, np.array([each[0] for each in asked]))
        requests = iter(
            Request(float(at), values, budget, aim, effort(float(at)) if effort else None)
            for (at, budget, aim), values in zip(asked, eps, strict=True)
        )
        batches: list[list[Request]] = []
        for below in low.reshape(-1, POINTS_IN_PANEL if effort else 1):
            own = list(islice(requests, int((~below).sum())))
            batches += [own] if self._may_share(own) else [[each] for each in own]
        batches += [[each] for each in requests]
        answers: list[Sample] = yield [self._task(batch, solver) for batch in batches]
        found = _in_a_row(answers, [len(batch) > 1 for batch in batches])
        self.points += sum(int(answer.points.sum()) for answer in answers)
        self.solves += sum(int(answer.solves.sum()) for answer in answers)
        if anchoring:
            self._anchors = answers[-3:]
        if not low.any():
            return joined(found)
        found.append(_extrapolate(omega[low] / self.floor, self._anchors))
        places = np.where(low, len(asked) + np.cumsum(low), np.cumsum(~low)) - 1
        return taken(joined(found), places)

    def _may_share(self, requests: Sequence[Request]) -> bool:
        solver, banded = self.group.solver, any(each.effort and each.effort.band for each in requests)
        whole = len(requests) == POINTS_IN_PANEL
        return whole and solver.interpolate and solver.method != ELEMENTS and not (self.group.flat or banded)

    def _task(self, requests: Sequence[Request], solver: Solver) -> Task:
        # The name holds what was asked, so a stored result is only ever reused for the same question.
        asked, omega = " ".join(_question(each, solver) for each in requests), requests[0].omega
        name = f"{omega:.13e} {hashlib.blake2s(asked.encode(), digest_size=4).hexdigest()}"
        if len(requests) == 1:
            return Task(transfer_function, (self.group.geometry, solver, requests[0]), name, rank=-omega)
        return Task(panel_transfer, (self.group.geometry, solver, requests), name, -omega, len(requests))

    def blackbody(self, omega: Array) -> Array:
        """Φ of two blackbodies, (frequencies, placements)."""
        transfer = (vacuum_wavenumber(1.0) * omega[:, None]) ** 2 / (2 * np.pi)
        return np.repeat(transfer, len(self.group.geometry.gaps), axis=1)

    def rough(self, omega: Array) -> Steps[tuple[Array, Array]]:
        """Φ (frequencies, placements) at a low order, good enough to set budgets by; and that order's
        relative error at each frequency, 0 where it is not known.
        """
        cheap = replace(self.group.solver, rough=True, gap_orders=None, tolerance=0.1)
        found = yield from self.sample(omega, 0.5, NEGLIGIBLE * self.blackbody(omega), None, solver=cheap)
        value = np.abs(found.channels.sum(axis=2))
        return value, (found.changes.unsigned / (value + 1e-300)).max(axis=1)


def _in_a_row(answers: Sequence[Sample], whole: Sequence[bool]) -> list[Sample]:
    """Samples that each have an axis over frequencies. whole: which answers have it already."""
    runs = groupby(zip(whole, answers, strict=True), key=itemgetter(0))
    return [(joined if has_axis else stacked)([each for _, each in run]) for has_axis, run in runs]


def _question(request: Request, solver: Solver) -> str:
    budget, effort = request.budget, request.effort
    numbers = (budget.relative, request.accuracy, solver.order or 0, *budget.absolute.tolist())
    text = " ".join(["%.9e"] * len(numbers)) % numbers
    return text + (
        f" {effort.level:.9e} {effort.difficulty:.9e} {bool(effort.band)}{' swept' * effort.swept}"
        if effort and effort != Effort()
        else ""
    )


def _extrapolate(ratios: Array, anchors: list[Sample]) -> Sample:
    """Φ at these multiples of the floor, as a power of ω. How the power changes gives the error."""
    value, ratio = [np.abs(anchor.channels.sum(axis=1)) + 1e-300 for anchor in anchors], ratios[:, None]
    # Φ cannot grow without bound as ω falls, nor fall faster than a conductor's.
    near, far = (np.clip(np.log2(value[i + 1] / value[i]), 0, 3) for i in (0, 1))
    factor = ratio**near
    doubt = np.abs(ratio ** np.clip(near + 3 * (near - far), 0, 3) - factor)
    doubt += EXTRAPOLATION_ERROR * (1 - factor) * np.sqrt(factor)
    lowest = stacked(anchors[:1] * len(ratios))
    return replace(
        lowest,
        channels=lowest.channels * factor[..., None],
        error=value[0] * doubt + (lowest.error + lowest.changes.error) * factor,
        changes=Changes(*np.zeros((4, *factor.shape))),
        trouble=np.full(len(ratios), Trouble.ROUND_OFF),
    )
