"""How far a sheet reaches. The library stores all cells up to there, and aborts without the memory."""

import re
from typing import IO

from ...errors import DeckError
from ...inputs import limits
from .rows import TOO_MANY_ROWS

PIECE, END = 2**22, 2**12  # bytes searched at once, and those of them that go first
# The column and the row of each cell that holds something, and whose place passes a test.
_FILLED = r"""r=["']%s([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)"""


def _later(label: str, first: str, last: str) -> str:
    """A pattern for the start of any label of these characters that comes after this one."""
    later, each = "(?!)", f"[{first}-{last}]"
    for following, own in enumerate(reversed(label)):
        later = (
            f"(?:{own}{later}" + f"|[{chr(ord(own) + 1)}-{last}]{each}{{{following}}}" * (own < last) + ")"
        )
    return f"(?:{later}|{each}{{{len(label) + 1}}})"


def _corner(part: IO[bytes]) -> tuple[str, int]:
    """The last filled column and row, if this part of the archive is a sheet.

    Listing each cell would take longer than reading the sheet. So only those beyond the corner so far are
    listed, and the end of each piece goes first.
    """
    column, row, tail, is_sheet = "A", 1, b"", False
    while piece := part.read(PIECE):
        piece = tail + piece
        is_sheet = is_sheet or b"sheetData" in piece
        for start in (max(len(piece) - END, 0), 0):
            beyond = f"(?=[A-Z]++{_later(str(row), '0', '9')}|{_later(column, 'A', 'Z')})"
            if cells := re.compile((_FILLED % beyond).encode()).findall(piece, start):
                columns, rows = map(set, zip(*cells, strict=True))
                column = max(column, *map(bytes.decode, columns), key=lambda each: (len(each), each))
                row = max(row, *map(int, rows))
        tail = piece[max(piece.rfind(b"<"), 0) :][:PIECE]
    return (column, row) if is_sheet else ("A", 1)


def check_reach(rows: int, columns: int) -> None:
    if rows > limits.MOST_TABLE_ROWS:
        raise DeckError(TOO_MANY_ROWS)
    if rows * columns > limits.MOST_SHEET_CELLS:
        last = ""
        while columns:
            columns, letter = divmod(columns - 1, 26)
            last = chr(65 + letter) + last
        raise DeckError(
            f"a sheet reaches row {rows} and column {last}, which passes the limit of "
            f"{limits.MOST_SHEET_CELLS} cells; delete what lies beside the table"
        )


def reach(part: IO[bytes]) -> tuple[int, int]:
    """The rows and the columns up to the last filled ones. It closes the part."""
    with part:
        last, rows = _corner(part)
    return rows, sum((ord(letter) - 64) * 26**power for power, letter in enumerate(last[::-1]))
