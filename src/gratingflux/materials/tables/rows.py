"""Rows of numbers in a text file, however they are separated and spelled."""

import cmath
import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import filterfalse

import numpy as np

from ...arrays import Array
from ...errors import DeckError
from ...inputs.limits import MOST_TABLE_ROWS
from ...inputs.units import plain

TOO_MANY_ROWS = f"more rows than the limit of {MOST_TABLE_ROWS}; thin the table out"
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:(?:[-+]{_REAL})?j)?")
_FORTRAN = re.compile(r"^([-+]?\d*\.\d+)([-+]\d{3})$")  # 1.5-100, where the E found no room
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_UNDECIDED = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")  # 1,234: a thousand, or about one?
_COMMENT_MARKS = ("#", "%", "!", "//")
_COMMENT = re.compile("|".join(_COMMENT_MARKS))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)[!?]?")  # not a comment
_LETTER = re.compile(r"[:a-cf-hk-wyzA-CF-HK-WYZ]")  # of those that no number has; or the colon of a time
_ACTIVE = re.compile(rf"{_COMMENT.pattern}|[\"'=]")  # these are dropped, or reach beyond their cell
_DIGIT = re.compile(r"\d")
MISSING = ("", "-", "--", "nan", "na", "n/a", "null", "none")
_SEPARATORS = (";", "\t", "|", ",", None)  # None: spaces
_LOOSE_SIGN, _SIGN_AND_SPACE = re.compile(r"(?<=\d)\s+([-+])\s+(?=[\d.])"), re.compile(r"[-+]\s")
_SPACED_SIGN, _TIMES_TEN = re.compile(r"\s*([-+])\s*"), re.compile(r" ?[x×*·] ?10\^")
_BRACKETS = re.compile(r"\([^()]*\)")
_PAIR = re.compile(r"\(([^,]+),([^,]+)\)")

Row = Sequence[complex | None]


@dataclass
class Block:
    """Rows of cells, None where empty, under the lines of text that precede them."""

    heading: list[str]
    separator: str | None
    lines: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    _cells: dict[int, Row] = field(default_factory=dict, init=False)

    @cached_property
    def width(self) -> int:
        """Up to the last column that has a number."""
        return 1 + next(filter(self.has_numbers, reversed(range(max(map(len, self.rows))))), 0)

    def has_numbers(self, place: int) -> bool:
        cells = (row[place] for row in self.rows if place < len(row))
        return any(cell is not None and cmath.isfinite(cell) for cell in cells)

    def cells(self, place: int) -> Row:
        if place not in self._cells:
            self._cells[place] = [row[place] if place < len(row) else None for row in self.rows]
        return self._cells[place]

    def column(self, place: int) -> Array:
        """With NaN where it has no number."""
        return np.array(self.cells(place), complex)


def split_cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # Close up "1.5 + 0.2i" and Fortran's "( 1.5, 0.2)", which are one cell each.
        if _SIGN_AND_SPACE.search(line):
            line = _LOOSE_SIGN.sub(r"\1", line)
        if "(" in line:
            line = _BRACKETS.sub(lambda match: "".join(match[0].split()), line)
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator) if line else []
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]


def _value(cell: str, mark: str) -> complex | None:
    """The number in a cell whose decimal mark is `mark`, or None. A test before a pattern only saves time."""
    if not cell or _LETTER.search(cell):
        return None
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != mark:
        cell = cell.replace(grouped[1], "")
    if "(" in cell and (pair := _PAIR.fullmatch(cell)):
        real, imag = _value(pair[1], "."), _value(pair[2], ".")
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


def is_word(cell: str) -> bool:
    """Whether this text is neither a number nor missing, and leaves the rest of its row as it is."""
    cell = plain(cell)
    number = _value(cell, ".") is not None or ("," in cell and _value(cell, ",") is not None)
    return not (number or _ACTIVE.search(cell) or cell.lower() in MISSING)


@cache
def _plain(separator: str | None, mark: str) -> re.Pattern[str]:
    """The characters of bare numbers, as nearly all are. They need none of the slow care above."""
    between = rf"{re.escape(separator)} " if separator else r" \t"
    return re.compile("(?!)" if separator == mark else rf"[-+0-9eE{mark}{between}]+")


def _bare_numbers(text: str, separator: str | None, mark: str) -> Row:
    """Its numbers if it holds nothing else."""
    try:
        is_plain = _plain(separator, mark).fullmatch(text)
        return list(map(float, text.replace(mark, ".").split(separator))) if is_plain else ()
    except ValueError:
        return ()


def _row(line: str, separator: str | None, mark: str) -> Row | None:
    """The cells of a line that has two numbers or more. Other text in a cell reads as NaN."""
    if len(bare := _bare_numbers(line, separator, mark)) > 1:
        return bare
    row, numbers = list[complex | None](), 0
    for cell in split_cells(line, separator):
        value = bare[0] if len(bare := _bare_numbers(cell, None, mark)) == 1 else _value(cell, mark)
        if value is not None:
            numbers += 1
        elif cell.lower() not in MISSING:
            if separator is None and numbers < 2:
                return None
            value = math.nan
        row.append(value)
    return row if numbers > 1 else None


def _dialect(lines: list[str], separators: Sequence[str | None], marks: str) -> tuple[str | None, str]:
    """The separator and the decimal mark that make numbers of most cells."""
    sample = lines[:: max(1, len(lines) // 200)]

    def score(separator: str | None, mark: str) -> tuple[int, int]:
        rows = [row for line in sample if (row := _row(line, separator, mark))]
        return len(rows), -sum(value is None or value != value for row in rows for value in row)

    separator, mark = max(
        ((each, mark) for each in separators for mark in marks), key=lambda pair: score(*pair)
    )
    if mark != "." or not separator:
        return separator, mark

    def cells(lines: Iterable[str]) -> Iterator[str]:
        return (
            cell for line in lines if _row(line, separator, mark) for cell in split_cells(line, separator)
        )

    if any("." in cell for cell in cells(line for line in lines if "." in line)):
        return separator, mark
    others = filterfalse(_plain(separator, mark).fullmatch, lines)
    commas = [cell for cell in cells(others) if "," in cell and _value(cell, mark) is not None]
    if commas and all(map(_UNDECIDED.fullmatch, commas)):
        raise DeckError(
            f'"{commas[0]}" may have a decimal comma or a thousands separator; save the file with '
            "decimal points"
        )
    return separator, mark


def _uncommented(line: str) -> str:
    for mark in _COMMENT_MARKS:  # several times faster than a search for the pattern
        if mark in line:
            return _COMMENT.split(_SPREADSHEET_ERROR.sub(r"\1", line), maxsplit=1)[0]
    return line


def parse_rows(
    text: str,
    above: int = 0,
    separators: Sequence[str | None] = _SEPARATORS,
    given: Mapping[int, Row] | None = None,
) -> list[Block]:
    """The blocks of numbers in a text. `above` lines come before it in its file.

    given: rows that stand for some of its empty lines, by their numbers. The decimal mark is then a point.
    """
    # Tabs at the start of a line may stand for empty cells.
    lines = [line and line[: len(line) - len(line.lstrip("\t"))] + plain(line) for line in text.split("\n")]
    data = list(map(_uncommented, lines))
    if len(data) > MOST_TABLE_ROWS and sum(bool(line.strip()) for line in data) > MOST_TABLE_ROWS:
        raise DeckError(TOO_MANY_ROWS)
    separator, mark = _dialect(list(filter(_DIGIT.search, data)), separators, "." if given else ".,")
    blocks: list[Block] = []
    heading: list[str] = []
    for number, (line, content) in enumerate(zip(lines, data, strict=True), above + 1):
        if row := (given and given.get(number)) or _row(content, separator, mark):
            if heading or not blocks:
                blocks.append(Block(heading, separator))
                heading = []
            blocks[-1].lines.append(number)
            blocks[-1].rows.append(row)
        elif (
            blocks
            and not heading
            and re.fullmatch(r"[-+\d.,;|\s\"eEdD]*\d[-+\d.,;|\s\"]*", content)
            and len([cell for cell in split_cells(content, separator) if cell]) > 1
        ):
            raise DeckError(
                f'line {number}: cannot read "{line[:60]}" as numbers like those of the other rows'
            )
        elif line.strip(' \t,;|"-='):
            heading.append(line if separator == "\t" else line.strip())
    return blocks
