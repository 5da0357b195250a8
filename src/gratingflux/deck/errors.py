"""The one exception for bad input."""

import difflib
from collections.abc import Iterable


class DeckError(ValueError):
    """Bad input. The message names the file, the key or line, and what to write."""


def nearest(word: str, known: Iterable[str]) -> str:
    """Advice for an unknown name: the nearest known one, and the rest."""
    names = sorted(known)
    lowered = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.4)
    guess = f'did you mean "{lowered[close[0]]}"? ' if close else ""
    return f"{guess}Known: {', '.join(names)}"
