"""The core time of a task, from running a sample of its parts for a few seconds."""

import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from types import FrameType

import numpy as np

from ..arrays import evenly_spread
from .tasks import Lag, Outcome, Task

# The share of the time that a step gets when later ones need its results.
EARLY_SHARE = 0.25
# Parts that ended are no fair sample if one that was given up took so many times as long as all of them.
LOPSIDED = 3


@dataclass(frozen=True)
class _Sample:
    """Of some tasks. The nearest that ran stands in for one that did not.

    all_ran: each of the tasks did. exact: so did all of their parts, and no result rests on a stand-in.
    timed: the summed count of those that ran.
    """

    seconds: float
    results: list[Outcome]
    all_ran: bool
    exact: bool
    timed: int


@dataclass(frozen=True)
class Rehearsal:
    """Core seconds. timed: the summed count of the parts that ran after the pilot; all, if the task ended."""

    seconds: float
    timed: int


class _OutOfTime(BaseException):
    """No handler for a task's own errors may catch it."""


@contextmanager
def _interrupted_after(seconds: float) -> Iterator[None]:
    """One part of a task can take any time, and only a signal can end it. Needs the main thread."""

    def interrupt(_: int, frame: FrameType | None) -> None:
        # Compiled code calls back into its library, and cannot pass on an exception from there.
        if frame and frame.f_globals.get("__name__", "").partition(".")[0] == __name__.partition(".")[0]:
            raise _OutOfTime
        signal.setitimer(signal.ITIMER_REAL, 1e-4)

    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-3))
        yield
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def scattered(sizes: Sequence[int]) -> Iterator[int]:
    """Each index once, drawn by its size, so that those drawn so far always spread over the whole."""
    ends, seen = np.cumsum(sizes), set[int]()
    for step in count():
        if len(seen) == len(sizes):
            return
        if (index := int(np.searchsorted(ends, (0.5 + evenly_spread(step)) % 1 * ends[-1]))) not in seen:
            seen.add(index)
            yield index


def _sampled(tasks: Sequence[Task], end: float, last: float) -> _Sample:
    """None is begun after `end`, but for the first; and at `last` the one under way is given up."""
    seconds, results, exact = dict[int, float](), dict[int, Outcome](), dict[int, bool]()
    counts, share = np.array([task.count for task in tasks]), EARLY_SHARE if len(tasks) > 1 else 1
    start = time.monotonic()
    for index in scattered(counts.tolist()):
        now = time.monotonic()
        if results and now > end:
            break
        try:
            own_end = now + (end - now) * share
            seconds[index], results[index], exact[index] = _whole(tasks[index], own_end, last)
        except _OutOfTime:
            if not results or time.monotonic() - now > LOPSIDED * (now - start):
                raise
            break
    ran = np.array(list(results))
    nearest = ran[np.abs(np.subtract.outer(np.arange(len(tasks)), ran)).argmin(axis=1)].tolist()
    total = np.array([seconds[index] for index in nearest]) / counts[nearest] @ counts
    all_ran = len(ran) == len(tasks)
    answers, timed = [results[i] for i in nearest], int(counts[ran].sum())
    return _Sample(float(total), answers, all_ran, all_ran and all(exact.values()), timed)


def _whole(task: Task, end: float, last: float) -> tuple[float, Outcome, bool]:
    """Its seconds, its result, and whether that is exact. Only steps of like parts can be sampled."""
    if time.monotonic() > last:
        raise _OutOfTime
    start, adjustment, exact = time.process_time(), 0.0, True
    result = steps = task.start()
    answers = None
    while task.divisible:
        try:
            tasks = steps.send(answers)
        except StopIteration as finish:
            result = finish.value
            break
        before = time.process_time()
        if all(each.divisible and not (each.whole_for or each.steers) for each in tasks):
            sample = _sampled(tasks, end, last)
            answers, exact = sample.results, exact and sample.exact
            adjustment += sample.seconds - (time.process_time() - before)
        else:
            parts = [_whole(each, end, last) for each in tasks]
            answers, exact = [part[1] for part in parts], exact and all(part[2] for part in parts)
    return time.process_time() - start + adjustment, result, exact


def rehearsed(task: Task, seconds: float) -> Rehearsal | None:
    """What a task which steers will take; None if these seconds are too few to tell."""
    last, total, each, timed = time.monotonic() + seconds, 0.0, None, 0
    steps, answers, rounds, lag = task.start(), None, list[int](), Lag[Outcome]()
    while True:
        try:
            tasks = steps.send(answers)
        except StopIteration:
            return Rehearsal(total, task.count)
        if not tasks:
            answers = lag.due([], [])
            continue
        piloting = task.refines and not rounds
        try:
            with _interrupted_after(last - time.monotonic()):
                sample = _sampled(tasks, last - seconds * (1 - EARLY_SHARE) * piloting, last)
        except _OutOfTime:
            break
        total, answers = total + sample.seconds, lag.due(tasks, sample.results)
        rounds.append(sum(part.count for part in tasks))
        if not piloting:
            each, timed = sample.seconds / rounds[-1], timed + sample.timed
            # Stand-ins make steps in a spectrum, and the run would never refine those.
            if not (sample.exact if task.refines else sample.all_ran):
                break
    return None if each is None else Rehearsal(total + each * task.still_to_come(rounds), timed)
