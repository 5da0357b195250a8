"""The number in one cell, however it is spelled."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import zip_longest

MISSING = ("", "-", "--", "nan", "na", "n/a", "null", "none")
# A bare number, as nearly all are, by its decimal mark. It needs none of the slow care below.
BARE = {
    mark: rf" *+[-+]?+(?:[0-9]++[{mark}]?+|[{mark}][0-9])[0-9]*+(?:[eE][-+]?+[0-9]++)?+ *+" for mark in ".,"
}
_IS_BARE = {mark: re.compile(pattern).fullmatch for mark, pattern in BARE.items()}
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:(?:[-+]{_REAL})?j)?")
_FORTRAN = re.compile(r"^([-+]?\d*\.\d+)([-+]\d{3})$")  # 1.5-100, where the E found no room
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_LETTERS = ":abcfghklmnopqrstuvwyzABCFGHKLMNOPQRSTUVWYZ"  # those that no number has, and the colon of a time
_LETTER = re.compile(f"[{_LETTERS}]")
# Characters that are alike in whether they make a number. A 1 does wherever a 0 does, except in 10^.
_ALIKE_BUT_ZERO = bytes.maketrans(f"23456789{_LETTERS}".encode(), b"1" * 8 + b"a" * len(_LETTERS))
_ALIKE = _ALIKE_BUT_ZERO.replace(b"0", b"1")
_SPACED_SIGN, _TIMES_TEN = re.compile(r"\s*([-+])\s*"), re.compile(r" ?[x×*·] ?10\^")
_PAIR = re.compile(r"\(([^,]+),([^,]+)\)")


def _spelled(cell: str, mark: str) -> complex | None:
    """A test before a pattern only saves time."""
    if not cell or _LETTER.search(cell):
        return None
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != mark:
        cell = cell.replace(grouped[1], "")
    if "(" in cell and (pair := _PAIR.fullmatch(cell)):
        real, imag = _spelled(pair[1], "."), _spelled(pair[2], ".")
        return None if real is None or imag is None else real + 1j * imag
    if mark == "," and "." in cell:
        return None
    cell = cell.strip("()").lower().replace(mark, ".").replace("d", "e").replace("*^", "e")
    if "^" in cell:
        cell = _TIMES_TEN.sub("e", cell)
    if cell.split() != [cell]:
        cell = _SPACED_SIGN.sub(r"\1", cell)
    cell = cell.replace("+-", "-")
    if cell.endswith(("i", "j")):
        cell = cell[:-1].rstrip().removesuffix("*").rstrip() + "j"
    if cell[-4:-3] in "+-":
        cell = _FORTRAN.sub(r"\1e\2", cell)
    return complex(cell) if _NUMBER.fullmatch(cell) else None


def value(cell: str, mark: str) -> complex | None:
    """The number in a cell whose decimal mark is `mark`. None if it is missing, and NaN for other text."""
    if _IS_BARE[mark](cell):
        return float(cell.replace(mark, "."))
    if (found := _spelled(cell := cell.strip(), mark)) is not None:
        return found
    return None if cell.lower() in MISSING else math.nan


def values(cells: Sequence[str], mark: str) -> Sequence[complex | None]:
    """`value` of each; at once if all are bare numbers."""
    if not "".join(cells).encode().translate(None, f"+-0123456789eE {mark}".encode()):
        with suppress(ValueError):
            return list(map(float, cells if mark == "." else (cell.replace(mark, ".") for cell in cells)))
    return [value(cell, mark) for cell in cells]


def is_number(found: complex | None) -> bool:
    return found is not None and found == found


def numeric_places(rows: Iterable[str], mark: str) -> set[int]:
    """The columns that may have a number in these rows, whose cells are joined by line breaks.

    Cells of one form are read only once, so columns of labels or dates cost little.
    """
    forms = {row.encode().translate(_ALIKE_BUT_ZERO if "^" in row else _ALIKE) for row in rows}
    columns = enumerate(zip_longest(*(form.split(b"\n") for form in forms), fillvalue=b""))
    return {place for place, cells in columns if any(_is_form_of_number(cell, mark) for cell in set(cells))}


@lru_cache(4096)
def _is_form_of_number(form: bytes, mark: str) -> bool:
    return b"a" not in form and is_number(value(form.decode(), mark))
