"""Φ at many frequencies for one group of cases, as tasks."""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps, Task
from ..physics.constants import vacuum_wavenumber
from ..quadrature.rule import POINTS as POINTS_IN_PANEL
from ..records import joined, stacked, taken
from .group import Group
from .outcomes import Changes, Sample, Trouble
from .requests import Requests
from .shared_panel import panel_transfer
from .solver import ELEMENTS, Solver
from .transfer_function import each_transfer, transfer_function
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
        self._anchors: Sample | None = None
        self._shares = group.solver.interpolate and group.solver.method != ELEMENTS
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
        at, budgets, relatives = omega[~low], absolute[~low], [relative] * int((~low).sum())
        aims = np.minimum(np.broadcast_to(accuracy, len(omega)), 1)[~low].tolist()
        sizes = (~low).reshape(-1, POINTS_IN_PANEL if effort else 1).sum(axis=1).tolist()
        if anchoring := low.any() and self._anchors is None:
            loose, least = [max(relative, EXTRAPOLATION_ERROR / 20)] * 3, [absolute[low].min(axis=0) / 10] * 3
            at, budgets = np.append(at, self.floor * np.array([1, 2, 4])), np.vstack([budgets, *least])
            relatives, aims, sizes = relatives + loose, aims + loose, [*sizes, 3]
        parts = []
        if len(at):
            eps = self.group.geometry.columns(self.group.materials, at)
            efforts = [effort(each) if effort else None for each in at.tolist()]
            requests = Requests(at.tolist(), eps, relatives, budgets, aims, efforts)
            parts.append((yield from self._computed(requests, [len(at)] if solver.rough else sizes, solver)))
        if anchoring:
            self._anchors = taken(parts[0], slice(-3, None))
        if self._anchors is None or not low.any():
            return parts[0]
        parts.append(_extrapolate(omega[low] / self.floor, self._anchors))
        return taken(joined(parts), np.where(low, len(at) + np.cumsum(low), np.cumsum(~low)) - 1)

    def _computed(self, requests: Requests, sizes: list[int], solver: Solver) -> Steps[Sample]:
        """sizes: of the runs of frequencies that may go together."""
        spans = pairwise(accumulate(filter(None, sizes), initial=0))
        tasks = [task for span in spans for task in self._tasks(requests[slice(*span)], solver)]
        answers: list[Sample] = yield tasks
        runs = groupby(
            zip(tasks, answers, strict=True), key=lambda each: each[0].function is transfer_function
        )
        found = joined([(stacked if single else joined)([each for _, each in run]) for single, run in runs])
        self.points += int(found.points.sum())
        self.solves += int(found.solves.sum())
        return found

    def _tasks(self, run: Requests, solver: Solver) -> list[Task]:
        """One for all if they can share their work, or if each takes little longer than its message."""
        geometry, whole = self.group.geometry, len(run) == POINTS_IN_PANEL
        if solver.rough or (whole and self.group.flat):
            function: Callable[..., Steps[Sample]] = each_transfer
        elif whole and self._shares and not any(each and each.band for each in run.efforts):
            function = panel_transfer
        else:
            return [
                Task(transfer_function, (geometry, solver, each), each.name(solver), -each.omega)
                for each in run
            ]
        return [Task(function, (geometry, solver, run), run.name(solver), -run.omega[0], len(run))]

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


def _extrapolate(ratios: Array, anchors: Sample) -> Sample:
    """Φ at these multiples of the floor, as a power of ω. How the power changes gives the error."""
    value, ratio = np.abs(anchors.channels.sum(axis=2)) + 1e-300, ratios[:, None]
    # Φ cannot grow without bound as ω falls, nor fall faster than a conductor's.
    near, far = (np.clip(np.log2(value[i + 1] / value[i]), 0, 3) for i in (0, 1))
    factor = ratio**near
    doubt = np.abs(ratio ** np.clip(near + 3 * (near - far), 0, 3) - factor)
    doubt += EXTRAPOLATION_ERROR * (1 - factor) * np.sqrt(factor)
    lowest = taken(anchors, np.zeros(len(ratios), int))
    return replace(
        lowest,
        channels=lowest.channels * factor[..., None],
        error=value[0] * doubt + (lowest.error + lowest.changes.error) * factor,
        changes=Changes(*np.zeros((4, *factor.shape))),
        trouble=np.full(len(ratios), Trouble.ROUND_OFF),
    )
