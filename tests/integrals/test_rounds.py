"""The rounds of a flux, on spectra that are given by a formula."""

import numpy as np
import pytest
from decks import paper
from scipy.integrate import quad

import gratingflux as gf
from gratingflux.integrals import flux
from gratingflux.integrals.flux_panels import thermal_weights
from gratingflux.integrals.outcomes import Changes, Sample
from gratingflux.integrals.requests import Request
from gratingflux.parallel.tasks import Lag
from gratingflux.quadrature.panels import mapped
from gratingflux.records import stacked
from gratingflux.runs.flux_job import FluxJob

SPAN = np.array([1e13, 6e14])


class Peaks:
    """Narrow Lorentzians. Each level of truncation leaves a quarter of the last one's error.

    For some, the pilot is far too high.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.centres = np.exp(rng.uniform(*np.log([3e13, 3e14]), 3))
        self.widths, self.coarsest = self.centres * rng.uniform(0.005, 0.03, 3), 10 ** rng.uniform(-4, -2.5)
        self.leak = rng.choice([1, 10])

    def __call__(self, omega):
        return 0.1 + (1 / (1 + ((omega - self.centres) / self.widths) ** 2)).sum()

    def answer(self, asked):
        if not isinstance(asked, Request):
            return stacked(list(map(self.answer, asked)))
        value, zero = np.array([self(asked.omega) * (1 if asked.effort else self.leak)]), np.zeros(1)
        error = value * self.coarsest / 4 ** (asked.effort.level if asked.effort else 0)
        counts = map(np.array, (0, 0, 1, 1, -1, False))
        return Sample((value + error / 2)[:, None] * np.eye(4)[0], zero, Changes(error, *[zero] * 3), *counts)


def integrated(peaks):
    """The group, its result, and how many frequencies were begun while an earlier round was under way."""
    content = paper(tolerance=1e-3) | {"spectrum": {"range": [f"{each} rad/s" for each in SPAN]}}
    (root,) = FluxJob(gf.load_deck(content)).tasks()
    steps, lag, answers, early, under_way = root.start(), Lag(), None, 0, False
    try:
        while True:
            tasks = steps.send(answers)
            early += sum(task.count for task in tasks) * (under_way and all(task.late for task in tasks))
            under_way = any(task.late for task in tasks)
            answers = lag.due(tasks, [peaks.answer(task.arguments[2]) for task in tasks])
    except StopIteration as end:
        assert not under_way
        return root.arguments[0], end.value, early


@pytest.mark.parametrize("seed", range(30))
def test_overlapping_rounds_cover_each_frequency_once(seed, monkeypatch):
    if seed % 2:  # begin quarters even at a level that will not stay, so that some must be dropped
        choose = flux._Integral._surely_split
        monkeypatch.setattr(
            flux._Integral, "_surely_split", lambda own, low, high: choose(own, 1e9 * low, high)
        )
    group, found, _ = integrated(peaks := Peaks(seed))
    ends = mapped(found.flux.panels, np.array([0.0, 1.0]))[0]
    assert ends[1:, 0] == pytest.approx(ends[:-1, 1]) and ends[[0, -1], [0, 1]] == pytest.approx(SPAN)
    expected, _ = quad(
        lambda omega: peaks(omega) * thermal_weights(group, np.array(omega)).item(),
        *SPAN,
        points=peaks.centres,
        limit=500,
    )
    assert found.converged.all()
    assert abs(found.flux.h.sum() - expected) <= found.flux.error.item() <= 1e-3 * expected


def test_quarters_are_begun_before_their_round_has_ended():
    assert sum(integrated(Peaks(seed))[2] > 0 for seed in range(10)) >= 5
