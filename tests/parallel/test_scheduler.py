"""Which rank gets what, with the replies given by hand."""

import random
from collections import deque
from dataclasses import replace

import pytest

from gratingflux.parallel.scheduler import LONG_SLICE, Assignment, Reply, Scheduler, Withdrawal
from gratingflux.parallel.tasks import Task
from gratingflux.parallel.worker import perform
from gratingflux.parallel.worklist import Worklist


def leaves(depth):
    """The count of those in a tree that has two rounds of three parts at each level."""
    total = 0
    for _ in range(2):
        total += sum((yield [Task(leaves, (depth - 1,)) if depth else Task(int, (1,))] * 3))
    return total


def two_ranks(count):
    return Scheduler(Worklist([Task(leaves, (0,))] * count, {}), 2)


def test_an_idle_rank_cuts_the_long_slice_of_another_short():
    scheduler = two_ranks(2)
    (holder, long), (rank, last) = scheduler.assign()
    assert long.seconds == LONG_SLICE
    scheduler.receive(rank, Reply(last.key, 0, 6))
    assert not scheduler.assign()
    ((told, shorter),) = scheduler.rebalance()
    assert told == holder and shorter.key == long.key and shorter.seconds < 0.1
    assert not scheduler.rebalance()


def test_an_idle_rank_takes_the_task_that_another_has_not_begun():
    scheduler = two_ranks(3)
    (_, first), (_, own), (holder, held) = scheduler.assign()
    scheduler.receive(0, Reply(own.key, 0, 6))
    withdrawn, (taker, taken) = scheduler.rebalance()
    assert withdrawn == (holder, Withdrawal(held.key)) and (taker, taken.key) == (0, held.key)
    scheduler.receive(holder, Reply(first.key, 0, 6))
    scheduler.receive(holder, Reply(held.key, 0, 6))  # the withdrawal came too late
    assert not scheduler.work.done
    scheduler.receive(taker, Reply(taken.key, 0, 6))
    assert scheduler.work.done and scheduler.work.results() == [6, 6, 6]


def test_a_lone_task_is_divided_at_once():
    given = two_ranks(1).assign()
    assert {rank for rank, _ in given} == {0, 1} and not any(order.task.divisible for _, order in given)


def overlapping():
    """Each step's answers. The parts count 6 and 36 leaves."""
    small, large = Task(leaves, (0,)), Task(leaves, (1,))
    first = yield [replace(large, late=True), small]
    second = yield [replace(small, late=True)]
    return [first, second, (yield [large])]


def test_a_step_does_not_wait_for_its_late_part():
    work = Worklist([Task(overlapping, (), steers=True)], {})
    work.fill(1)
    prompt, late = work.pop(), work.pop()
    work.finish(prompt, "prompt")
    work.finish(work.pop(), "second")
    assert not len(work)
    work.finish(late, "late")
    work.finish(work.pop(), "last")
    assert work.results() == [[["prompt"], ["late"], ["second", "last"]]]


@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 50])
def test_any_order_of_replies_counts_each_part_once(ranks):
    for seed in range(20):
        chance, queues = random.Random(seed), [deque() for _ in range(ranks)]
        roots = [*(Task(leaves, (depth,)) for depth in (2, 0, 1)), Task(overlapping, (), steers=True)]
        scheduler = Scheduler(work := Worklist(roots, {}), ranks)
        while not work.done:
            for rank, order in scheduler.assign() + scheduler.rebalance():
                if isinstance(order, Assignment):
                    queues[rank].append(order)
                elif isinstance(order, Withdrawal) and chance.random() < 0.5:
                    assert queues[rank].pop().key == order.key
            rank = chance.choice([rank for rank, queue in enumerate(queues) if queue])
            scheduler.receive(
                rank, perform(queues[rank].popleft(), rank, lambda _, c=chance: c.choice([0, 99]))
            )
        assert work.results() == [216, 6, 36, [[6], [36], [6, 36]]] and len(work.store) == 4
