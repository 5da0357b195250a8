"""The generators of divided tasks, kept on the rank that steps through them."""

from dataclasses import dataclass

from .tasks import Lag, Outcome, Steps, Task


@dataclass(frozen=True)
class Turn:
    """Asks for a task's next step. The first brings the task, and each later one the last step's results."""

    key: str
    task: Task | None
    answers: list[Outcome]


@dataclass(frozen=True)
class Step:
    """The next parts of a task; or, if there are none, its result; or why it failed."""

    key: str
    parts: list[Task] | None = None
    result: Outcome | None = None
    failure: BaseException | None = None


class Stepper:
    def __init__(self) -> None:
        self._open: dict[str, tuple[Steps[Outcome], Lag[Task], list[Task]]] = {}

    def step(self, turn: Turn) -> Step:
        try:
            if turn.task:
                parts, lag = next(steps := turn.task.start()), Lag[Task]()
            else:
                steps, lag, due = self._open.pop(turn.key)
                parts = steps.send(
                    [part.restored(each) for part, each in zip(due, turn.answers, strict=True)]
                )
        except StopIteration as end:
            return Step(turn.key, result=end.value)
        self._open[turn.key] = steps, lag, lag.due(parts, parts)
        return Step(turn.key, parts)
