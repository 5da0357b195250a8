"""The first rank's loop: hand out work, take replies, save, and bring every rank to a stop."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..errors import Stopped
from .checkpoint import Pacer, Standing, write_checkpoint
from .progress import Progress
from .ranks import Ranks
from .scheduler import Order, Reply, Scheduler
from .stepper import Step
from .stopping import Alarm
from .worker import SIGNALLED, STOP, LocalWorker
from .worklist import Worklist

# Seconds between looks for messages: alone; beside a computing thread, which each look interrupts;
# and with nothing else to do.
ALONE_PAUSE, COMPUTING_PAUSE, IDLE_PAUSE = 0.05, 3e-3, 2e-5


class Coordinator:
    def __init__(self, work: Worklist, ranks: Ranks, standing: Standing, checkpoint: Path | None) -> None:
        self._work, self._ranks, self._before, self._checkpoint = work, ranks, standing, checkpoint
        self._scheduler, self._local, self._pacer = (Scheduler(work, ranks.size), LocalWorker(), Pacer())
        self._start = time.monotonic()
        self._running = set(range(ranks.size))

    @property
    def standing(self) -> Standing:
        before, wall = self._before, time.monotonic() - self._start
        return replace(
            before,
            finished=before.finished + self._work.finished,
            remaining=round(self._work.remaining),
            wall_seconds=before.wall_seconds + wall,
            core_seconds=before.core_seconds + wall * self._ranks.size,
            busy_seconds=before.busy_seconds + self._scheduler.busy,
        )

    def save(self) -> None:
        start = time.monotonic()
        if self._checkpoint:
            write_checkpoint(self._checkpoint, self.standing, self._work.store)
        self._pacer.saved(time.monotonic() - start)

    def _send(self, rank: int, message: Order | str) -> None:
        if rank:
            self._ranks.send(rank, message)
        else:
            self._local.send(message)

    def _next_message(self) -> tuple[int, Reply | Step | str | None]:
        if (own := self._local.poll(0)) is not None:
            return 0, own
        shared = COMPUTING_PAUSE if self._scheduler.computes(0) else IDLE_PAUSE
        return self._ranks.poll() or (0, self._local.poll(shared if self._ranks.size > 1 else ALONE_PAUSE))

    def work(self, alarm: Alarm, progress: Progress) -> None:
        """Run until all is done; or raise Stopped, or a task's failure."""
        while True:
            for rank, order in self._scheduler.assign():
                self._send(rank, order)
            if self._work.done:
                return
            if alarm.reason:
                raise Stopped(alarm.reason)
            rank, message = self._next_message()
            if isinstance(message, Reply | Step):
                self._scheduler.receive(rank, message)
            elif message == SIGNALLED:
                raise Stopped(f"a signal to rank {rank}")
            if self._pacer.due:
                self.save()
            if progress.due:
                progress.update(self._work.finished, self._work.remaining)

    def dismiss(self, patient: Callable[[], bool]) -> bool:
        """Stop the workers and keep what they bring. False if some were still busy when patience ended."""
        for rank in self._running:
            self._send(rank, STOP)
        while self._running and patient():
            rank, message = self._next_message()
            if message == STOP:
                self._running.remove(rank)
            elif isinstance(message, Reply) and message.result is not None:
                self._scheduler.receive(rank, message)
            elif isinstance(message, Reply):
                self._work.store.update(message.parts)
        return not self._running
