"""Progress on standard error: a bar on a terminal, and plain timed lines in a log."""

import os
import sys
import time

BAR_WIDTH = 24
# Seconds between updates. A log's grow with the run, so that a day's job prints a few hundred lines.
TERMINAL_PAUSE, LOG_PAUSE, LONGEST_LOG_PAUSE = 0.2, 2.0, 300.0


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class Progress:
    def __init__(self, unit: str, quiet: bool) -> None:
        self._unit, self._quiet = unit, quiet
        # A launcher hides the terminal from its ranks, so a script that knows better can say so.
        self._terminal = sys.stderr.isatty() or os.environ.get("GRATINGFLUX_PROGRESS") == "bar"
        self._start = self._begun = self._last = time.monotonic()
        self._drawn, self._earlier = False, 0

    def begin(self, finished: int, seconds: float) -> None:
        """The work starts now, with what earlier runs finished in so many seconds of these ranks. All else
        that came before, such as compiling, says nothing of the time left.
        """
        self._begun, self._earlier = time.monotonic() - seconds, finished

    def note(self, text: str) -> None:
        if not self._quiet:
            self.close()
            print(f"[{clock(time.monotonic() - self._start)}] {text}", file=sys.stderr, flush=True)

    @property
    def due(self) -> bool:
        now = time.monotonic()
        pause = min(max(LOG_PAUSE, (now - self._start) / 8), LONGEST_LOG_PAUSE)
        return not self._quiet and now - self._last >= (TERMINAL_PAUSE if self._terminal else pause)

    def update(self, finished: int, remaining: float) -> None:
        finished += self._earlier
        self._last, total = time.monotonic(), max(finished + remaining, 1)
        elapsed = self._last - self._begun
        left = (
            f"about {clock(elapsed * remaining / finished)} left" if finished else "time left not known yet"
        )
        text = f"{finished} of about {total:.0f} {self._unit}, {left}"
        if self._terminal:
            bar = ("#" * round(BAR_WIDTH * finished / total)).ljust(BAR_WIDTH, "-")
            print(f"\r[{bar}] {text}\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = True
        else:
            self.note(text)

    def close(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
