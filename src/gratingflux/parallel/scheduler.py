"""Which rank runs what. It knows nothing of how messages travel, so a simulation can drive it too.

A frequency goes to one rank whole, which keeps its fit and its eigenproblems there. If it outlasts
its time slice it comes back, and its parts are spread over all ranks. Once a rank has nothing to do,
the long slices of the others are cut short.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from .tasks import Outcome, Task
from .worklist import Item, Store, Worklist

# Up to this many ranks the first one computes too. Beyond, answering at once is worth more.
MOST_RANKS_WITH_FIRST_COMPUTING = 48
# Seconds. While every rank has work, a slice only bounds what a kill can lose. When ranks would idle
# it is short. But stepping through a divided task costs the coordinator about 10 ms, so the slice
# grows with the number of tasks that could come back.
LONG_SLICE, SHORT_SLICE, SLICE_PER_TASK = 10.0, 0.02, 1e-2


@dataclass(frozen=True)
class Assignment:
    key: str
    task: Task
    seconds: float


@dataclass(frozen=True)
class ShorterSlice:
    """For an assignment that a rank may still hold: its seconds, counted from its start."""

    key: str
    seconds: float


@dataclass(frozen=True)
class Reply:
    """The result; or the finished parts of a task whose slice ran out; or why it failed."""

    key: str
    busy: float
    result: Outcome | None = None
    parts: Store = field(default_factory=dict)
    failure: BaseException | None = None


class Scheduler:
    def __init__(self, work: Worklist, ranks: int) -> None:
        self.work, self.busy = work, 0.0
        workers = range(ranks > MOST_RANKS_WITH_FIRST_COMPUTING, ranks)
        self._workers = len(workers)
        self._held: dict[int, list[Item]] = {rank: [] for rank in workers}
        self._idle = deque(reversed(workers))
        # The ranks with just one task, as an ordered set for each depth of that task.
        self._single: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._out: dict[str, Item] = {}
        self._long: dict[str, int] = {}  # the ranks of divisible tasks with a long slice

    def _short_slice(self) -> float:
        return min(SHORT_SLICE + SLICE_PER_TASK * (len(self.work) + len(self._out)), LONG_SLICE)

    def assign(self) -> list[tuple[int, Assignment | ShorterSlice]]:
        """Work for the idle ranks; and, while there is plenty, a next task for the others to hold.

        That must be of the depth of their own: a step would wait for a part that lay behind a long task.
        """
        work = self.work
        given: list[tuple[int, Assignment | ShorterSlice]] = []
        work.fill(3 * self._workers)
        while len(work) and (self._idle or (len(work) > 2 * self._workers and self._single[work.next_depth])):
            rank = self._idle.popleft() if self._idle else next(iter(self._single[work.next_depth]))
            self._hold(rank, [*self._held[rank], item := work.pop()])
            self._out[item.key] = item
            plenty = len(work) >= self._workers - 1
            if plenty and item.task.divisible:
                self._long[item.key] = rank
            given.append(
                (rank, Assignment(item.key, item.task, LONG_SLICE if plenty else self._short_slice()))
            )
        if self._idle:
            for key, rank in [each for each in self._long.items() if len(self._held[each[1]]) == 1]:
                del self._long[key]
                given.append((rank, ShorterSlice(key, self._short_slice())))
        return given

    def _hold(self, rank: int, items: list[Item]) -> None:
        for item in self._held[rank]:
            self._single[item.depth].pop(rank, None)
        self._held[rank] = items
        if len(items) == 1:
            self._single[items[0].depth][rank] = None
        elif not items:
            self._idle.append(rank)

    def receive(self, rank: int, reply: Reply) -> None:
        self._hold(rank, [each for each in self._held[rank] if each.key != reply.key])
        self.busy += reply.busy
        item = self._out.pop(reply.key)
        self._long.pop(reply.key, None)
        self.work.store.update(reply.parts)
        if reply.failure is not None:
            raise reply.failure
        if reply.result is None:
            self.work.divide(item)
        else:
            self.work.finish(item, reply.result)
