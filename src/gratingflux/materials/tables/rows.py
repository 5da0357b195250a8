"""Rows of numbers in a text file, however they are separated and spelled."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import filterfalse

from ...errors import DeckError
from ...inputs.limits import MOST_TABLE_ROWS
from ...inputs.units import plain

TOO_MANY_ROWS = f"more rows than the limit of {MOST_TABLE_ROWS}; thin the table out"
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:(?:[-+]{_REAL})?j)?")
_FORTRAN = re.compile(r"^([-+]?\d*\.\d+)([-+]\d{3})$")  # 1.5-100, where the E found no room
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_UNDECIDED = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")  # 1,234: a thousand, or about one?
_COMMENT = re.compile(r"#|%|!|//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0|VALUE|REF|NUM|NAME|NULL)[!?]?")  # not a comment
_DIGIT = re.compile(r"\d")
_MISSING = ("", "-", "--", "nan", "na", "n/a", "null", "none")
_SEPARATORS = (";", "\t", "|", ",", None)  # None: spaces


@dataclass
class Block:
    """Rows of cells, None where empty, under the lines of text that precede them."""

    heading: list[str]
    separator: str | None
    lines: list[int] = field(default_factory=list)
    rows: list[list[complex | None]] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        """Up to the last column that has a number."""
        return max(
            i + 1 for row in self.rows for i, value in enumerate(row) if value is not None and value == value
        )


def split_cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # Close up "1.5 + 0.2i" and Fortran's "( 1.5, 0.2)", which are one cell each.
        line = re.sub(r"(?<=\d)\s+([-+])\s+(?=[\d.])", r"\1", line)
        return [
            cell.strip('"') for cell in re.sub(r"\([^()]*\)", lambda m: "".join(m[0].split()), line).split()
        ]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]


def _value(cell: str, mark: str) -> complex | None:
    """The number in a cell whose decimal mark is `mark`, or None."""
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != mark:
        cell = cell.replace(grouped[1], "")
    if pair := re.fullmatch(r"\(([^,]+),([^,]+)\)", cell):
        real, imag = _value(pair[1], "."), _value(pair[2], ".")
        return None if real is None or imag is None else real + 1j * imag
    if mark == "," and "." in cell:
        return None
    cell = cell.strip("()").lower().replace(mark, ".").replace("d", "e").replace("*^", "e")
    cell = re.sub(r" ?[x×*·] ?10\^", "e", cell)
    cell = re.sub(r"\s*\*?\s*[ij]$", "j", re.sub(r"\s*([-+])\s*", r"\1", cell).replace("+-", "-"))
    cell = _FORTRAN.sub(r"\1e\2", cell)
    return complex(cell) if _NUMBER.fullmatch(cell) else None


@cache
def _plain_row(separator: str | None, mark: str) -> re.Pattern[str]:
    """Bare numbers and nothing else, as nearly all rows are. They need none of the slow care above."""
    number = rf"[-+]?\d+(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    between = "(?!)" if separator == mark else rf"{re.escape(separator)} *" if separator else r"[ \t]+"
    return re.compile(rf"{number}(?:{between}{number})+")


def _row(line: str, separator: str | None, mark: str) -> list[complex | None] | None:
    """The cells of a line that has two numbers or more. Other text in a cell reads as NaN."""
    if _plain_row(separator, mark).fullmatch(line):
        return list(map(complex, line.replace(mark, ".").split(separator)))
    cells = split_cells(line, separator)
    values = [_value(cell, mark) for cell in cells]
    filled = [value for value, cell in zip(values, cells, strict=True) if cell.lower() not in _MISSING]
    numbers = [value for value in filled if value is not None]
    if len(numbers) < 2 or (separator is None and None in filled[:2]):
        return None
    return [
        math.nan if value is None and cell.lower() not in _MISSING else value
        for value, cell in zip(values, cells, strict=True)
    ]


def _dialect(lines: list[str], separators: Sequence[str | None]) -> tuple[str | None, str]:
    """The separator and the decimal mark that make numbers of most cells."""
    sample = lines[:: max(1, len(lines) // 200)]

    def score(separator: str | None, mark: str) -> tuple[int, int]:
        rows = [row for line in sample if (row := _row(line, separator, mark))]
        return len(rows), -sum(value is None or value != value for row in rows for value in row)

    separator, mark = max(
        ((each, mark) for each in separators for mark in ".,"), key=lambda pair: score(*pair)
    )
    if mark != "." or not separator:
        return separator, mark

    def cells(lines: Iterable[str]) -> Iterator[str]:
        return (
            cell for line in lines if _row(line, separator, mark) for cell in split_cells(line, separator)
        )

    others = filterfalse(_plain_row(separator, mark).fullmatch, lines)
    commas = [cell for cell in cells(others) if "," in cell and _value(cell, mark) is not None]
    if commas and all(map(_UNDECIDED.fullmatch, commas)) and not any("." in cell for cell in cells(lines)):
        raise DeckError(
            f'"{commas[0]}" may have a decimal comma or a thousands separator; save the file with '
            "decimal points"
        )
    return separator, mark


def _uncommented(line: str) -> str:
    return (
        _COMMENT.split(_SPREADSHEET_ERROR.sub(r"\1", line), maxsplit=1)[0] if _COMMENT.search(line) else line
    )


def parse_rows(text: str, above: int = 0, separators: Sequence[str | None] = _SEPARATORS) -> list[Block]:
    """The blocks of numbers in a text. `above` lines come before it in its file."""
    # Tabs at the start of a line may stand for empty cells.
    lines = [line[: len(line) - len(line.lstrip("\t"))] + plain(line) for line in text.split("\n")]
    data = list(map(_uncommented, lines))
    if sum(bool(line.strip()) for line in data) > MOST_TABLE_ROWS:
        raise DeckError(TOO_MANY_ROWS)
    separator, mark = _dialect([line for line in data if _DIGIT.search(line)], separators)
    blocks: list[Block] = []
    heading: list[str] = []
    for number, (line, content) in enumerate(zip(lines, data, strict=True), above + 1):
        if row := _row(content, separator, mark):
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
