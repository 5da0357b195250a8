"""How long a run or a map will take on this machine: from timed samples, or else by formula."""

import time
from dataclasses import dataclass

import numpy as np

from ..deck.description import Deck
from ..errors import naming
from ..integrals.warmup import Kernels, load_kernels
from ..parallel.rehearsal import rehearsed, scattered
from ..simd.compiler import NotCompiled, without_compiling
from .cost import YARDSTICK, load
from .flux_job import FluxJob
from .map_job import MapJob

TIMED, TOO_LARGE, NOT_COMPILED = (
    "from timed samples",
    "by formula, since a sample would take too long",
    "by formula; after the first run it is timed",
)
# The full solves in one part of a task, which cannot be interrupted.
SOLVES_AT_ONCE = 100
# A mode of a map takes about so many, with its eigenproblems, at each of the levels that it needs.
SOLVES_A_MODE = 5
MOST_FREQUENCIES_SAMPLED = 500
START_UP = 0.8  # seconds
FORMULA_WEIGHT = 0.55
# One frequency can cost ten times the mean, so a sample of fewer than these counts for less.
FAIR_SAMPLE = 4


@dataclass(frozen=True)
class Timing:
    """Core seconds, start-up included, and what they rest on."""

    seconds: float
    basis: str


def _slowness() -> float:
    """This core's time for a small solve, over that of the core for which the formula was fitted."""
    a, times = np.exp(1j * np.arange(34 * 34) ** 2).reshape(34, 34), []
    for _ in range(20):
        start = time.perf_counter()
        np.linalg.solve([a] * 5, [a] * 5)
        times.append((time.perf_counter() - start) / 5)
    return float(np.median(times)) / YARDSTICK


def _by_formula(seconds: float, slowness: float) -> float:
    """With the start-up, which a large table makes longer."""
    return slowness * seconds + max(slowness * START_UP, time.process_time())


def _start_up(kernels: Kernels) -> float:
    """The seconds that it took to get this far. Raises NotCompiled."""
    with without_compiling():
        load_kernels(kernels)
    return time.process_time()


def run_time(job: FluxJob, seconds: float) -> Timing:
    """Time one group for so many seconds, and scale the formula for all of them by it."""
    cost, end = job.cost, time.monotonic() + seconds
    numbers = sorted(cost.seconds, key=cost.seconds.__getitem__)
    running = np.cumsum([cost.seconds[each] * cost.weights[each] for each in numbers])
    formula = _by_formula(running[-1], slowness := _slowness())
    # The group in the middle of the work, unless only a cheaper one can be sampled.
    typical = numbers[: np.searchsorted(running, running[-1] / 2) + 1]
    quick = [each for each in typical if SOLVES_AT_ONCE * cost.loads[each].solve_seconds < seconds / 3]
    if not quick or cost.loads[quick[-1]].steep:
        return Timing(formula, TOO_LARGE)
    try:
        start_up = _start_up(job.kernels)
    except NotCompiled:
        return Timing(formula, NOT_COMPILED)
    stride = 1 + len(job.deck.frequencies or ()) // MOST_FREQUENCIES_SAMPLED
    task = job.task(quick[-1], stride)
    sample = rehearsed(task, end - time.monotonic())
    slowness = (slowness + _slowness()) / 2  # a shared core has quick and slow spells
    if sample is None:
        return Timing(max(slowness * running[-1], 2 * seconds) + start_up, TOO_LARGE)
    # A few seconds hold few samples of gratings, so the formula keeps some weight.
    fair = min(1, sample.timed / min(FAIR_SAMPLE, task.count))
    weight = (1 - FORMULA_WEIGHT) * fair if job.patterned else 1
    scale = (stride * sample.seconds / cost.seconds[quick[-1]]) ** weight * slowness ** (1 - weight)
    return Timing(start_up + running[-1] * scale, TIMED)


def map_time(deck: Deck, seconds: float) -> Timing:
    """Time runs of modes from all over the map. They grow to a whole piece, since a line shares its work."""
    job, case, end = MapJob(deck), deck.single_case(), time.monotonic() + seconds
    omega = float(np.max((deck.map_axes or {})["omega"]))
    solve = load(case.geometry.pair(deck.materials_of(case.geometry), omega), case.solver).solve_seconds
    each, slowness = SOLVES_A_MODE * solve * (1 if case.solver.order else 3), _slowness()
    formula = _by_formula(job.modes * each, slowness)
    if slowness * each > seconds / 3:
        return Timing(formula, TOO_LARGE)
    try:
        start_up = _start_up(job.kernels)
    except NotCompiled:
        return Timing(formula, NOT_COMPILED)
    piece, size, rates = job.modes // job.pieces, 1, list[float]()
    for number in scattered([1] * job.pieces):
        start = time.process_time()
        with naming(f"{deck.source}: map"):
            job.task(number * piece, size).start()
        rates.append((spent := time.process_time() - start) / size)
        if time.monotonic() + spent > end:
            break
        if size < piece and spent < seconds / 30:
            size, rates = min(4 * size, piece), []
    return Timing(start_up + job.modes * float(np.mean(rates or [spent / size])), TIMED)
