"""Φ at the frequencies of one panel of a flux, which share a truncation, its audits and their fits.

The port response is smooth in ω, so the fits at a few of the frequencies give those at the others. Each
frequency still checks its fit against full solves, and makes its own if that fails.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices
from ..fastpath.fit import blended
from ..parallel.tasks import Steps, Task
from ..physics.bodies import Pair
from ..physics.geometry import Geometry
from ..records import fieldwise, stacked
from .attempts import Offer, amplification, first_choice, zone_fits
from .outcomes import Sample
from .requests import Requests
from .solver import Solver
from .transfer_function import each_transfer, transfer_function
from .truncation.panel import Shared, common_truncation
from .zone import FIT_SHARE, FitChoice

# Of a panel's sixteen frequencies, these stand for a quarter of it each, and are audited.
AUDITED_NODES = (6, 2, 9, 13)
# This one goes ahead. It has no audit, for which all others would wait.
SCOUT = 7


def _anchors(pairs: Sequence[Pair], accuracy: float) -> Indices | None:
    """The frequencies at which to fit, or None if more than half of them are needed.

    The response goes as powers of ω and ε, so the misfit is that of a Chebyshev series for exp(a x).
    Its largest term, in 1/ω, is held exactly, which leaves the root of the amplification.
    """
    values = [[value for body in pair.bodies for value in body.permittivities] for pair in pairs]
    if len(set(map(len, values))) > 1:  # two materials are equal at one of the frequencies
        return None
    eps = np.array(values)
    x, eps = np.log([pair.k0 for pair in pairs]), np.concatenate([eps, eps + 1], axis=1) + 1e-9j
    a = max(x[-1] - x[0], np.abs(np.log(eps[1:] / eps[:-1])).sum(axis=0).max() / 2)
    for count in range(4, len(pairs) // 2 + 1):
        if (
            2 * (a / 2) ** count / math.factorial(count) * amplification(pairs[0]) ** 0.5
            < FIT_SHARE * accuracy
        ):
            ideal = np.interp(-np.cos((np.arange(count) + 0.5) * np.pi / count), [-1, 1], x[[0, -1]])
            return np.unique(np.abs(x - ideal[:, None]).argmin(axis=1))
    return None


def _blending(k0: Array, anchors: Indices) -> Array:
    """The weights (len(k0), anchors) of the polynomial through the anchors, for k0 times the response.

    That holds an inductance and a capacitance exactly.
    """
    t = (2 * k0 - k0[0] - k0[-1]) / (k0[-1] - k0[0])
    return np.vander(t, len(anchors)) @ np.linalg.inv(np.vander(t[anchors])) * k0[anchors] / k0[:, None]


def panel_transfer(geometry: Geometry, solver: Solver, panel: Requests) -> Steps[Sample]:
    """What `transfer_function` gives, with a first axis over one panel's rising frequencies."""
    requests = list(panel)

    def task(node: int, shared: Shared | None = None) -> Task:
        return Task(transfer_function, (geometry, solver, requests[node], shared), rank=-requests[node].omega)

    nodes, pairs = range(len(requests)), [geometry.at(each.omega, each.eps) for each in requests]
    # All have an equal part of the absolute budget, so this mean spends the same in all.
    accuracy = len(requests) / sum(1 / each.accuracy for each in requests)
    raised = max(each.effort.level for each in requests if each.effort)
    anchors = _anchors(pairs, min(each.accuracy for each in requests))
    shared = None if anchors is None else common_truncation(pairs, solver, accuracy, raised)
    if anchors is None or shared is None:
        return (yield from each_transfer(geometry, solver, panel))
    weights = _blending(np.array([pair.k0 for pair in pairs]), anchors)
    choice, solves = first_choice(pairs[SCOUT], shared.cut, requests[SCOUT].accuracy), 0

    def orders() -> Steps[list[Shared | None]]:
        nonlocal solves
        if (fits := (yield from zone_fits([pairs[node] for node in anchors], shared.cut, choice))) is None:
            return [None] * len(nodes)
        solves += sum(fit.grid.columns * fit.grid.rows for own in fits for fit in own)
        offers = [Offer(blended(fits, own), choice, node != SCOUT) for node, own in enumerate(weights)]
        return [replace(shared, offer=offers[node], audited=node in AUDITED_NODES) for node in nodes]

    # One frequency goes ahead, and finds out whether that fit serves, or which does.
    given = yield from orders()
    (first,) = yield [task(SCOUT, given[SCOUT])]
    if given[SCOUT] and (served := FitChoice(int(first.fit_grade), bool(first.fit_thorough))) != choice:
        choice = served
        given = yield from orders()
    results = yield [task(node, given[node]) for node in nodes if node != SCOUT]
    found: Sample = stacked([*results[:SCOUT], first, *results[SCOUT:]])
    found.solves[SCOUT] += solves
    if given[SCOUT]:
        nearest = np.array(AUDITED_NODES)[np.abs(np.subtract.outer(nodes, AUDITED_NODES)).argmin(axis=1)]
        value = np.abs(found.channels.sum(axis=2)) + 1e-300
        changes = fieldwise(lambda own: own[nearest] * (value / value[nearest]), found.changes)
        found = replace(found, changes=changes)
    return found
