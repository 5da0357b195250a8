"""The number in one cell, however it is spelled."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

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
# Characters that are alike in whether they make a number.
_ALIKE = bytes.maketrans(f"23456789{_LETTERS}".encode(), b"1" * 8 + b"a" * len(_LETTERS))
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


def any_number(cells: Iterable[str], mark: str) -> bool:
    """Cells of one form are read only once, so a column of labels or dates costs little."""
    forms = set("\n".join(cells).encode().translate(_ALIKE).split(b"\n"))
    return any(is_number(value(form.decode(), mark)) for form in forms if b"a" not in form)
