"""The sheets of an .xlsx file, as blocks of numbers."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, cast

from ...errors import DeckError, naming
from ...inputs import limits
from .rows import TOO_MANY_ROWS, Block, Row, parse_rows

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8
PIECE, END = 2**22, 2**12  # bytes searched at once, and those of them that go first
# The column and the row of each cell that holds something, and whose place passes a test.
_FILLED = r"""r=["']%s([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)"""


def is_workbook(path: Path) -> bool:
    return zipfile.is_zipfile(path)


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


def _check_size(path: Path) -> None:
    """The library stores all cells up to the last row and column, and aborts if memory does not suffice."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MARKUP * limits.MOST_FILE_BYTES:
            raise DeckError(f"unpacks to more than the limit of {MARKUP * limits.MOST_FILE_BYTES >> 20} MiB")
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise ValueError("it has no workbook.xml")
        for name in archive.namelist():
            with archive.open(name) as part:
                last, rows = _corner(part)
            columns = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(last[::-1]))
            if rows > limits.MOST_TABLE_ROWS:
                raise DeckError(TOO_MANY_ROWS)
            if rows * columns > limits.MOST_SHEET_CELLS:
                raise DeckError(
                    f"a sheet reaches row {rows} and column {last}, which passes the limit of "
                    f"{limits.MOST_SHEET_CELLS} cells; delete what lies beside the table"
                )


def _sheets(path: Path) -> Iterator[tuple[str, Sequence[Sequence[object]]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum  # most tables are text

    _check_size(path)
    # Given a path, the library would judge the file by its name.
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                yield sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    # Beside text with decimal commas, 1.234 would read as a thousand.
    text = repr(cell).removesuffix(".0")
    return text.replace(".", "") + "e-3" if text[-4:-3] == "." and "e" not in text else text


def _blocks(cells: Sequence[Sequence[object]]) -> list[Block]:
    """Rows with any text are read as those of a text file. If they are the most, so are all."""
    if len(cells) > limits.MOST_TABLE_ROWS:
        raise DeckError(TOO_MANY_ROWS)
    numbers, others = dict[int, Row](), 0
    for line, row in enumerate(cells, 1):
        count = list(map(type, row)).count(float)
        if count == len(row) > 1:
            numbers[line] = cast(Row, row)
        elif count + (empty := row.count("")) == len(row) and count > 1:
            numbers[line] = cast(Row, [None if cell == "" else cell for cell in row])
        else:
            others += empty < len(row)
    given = numbers if len(numbers) > others else {}
    lines = ("" if line in given else "\t".join(map(_text, row)) for line, row in enumerate(cells, 1))
    return parse_rows("\n".join(lines), separators=("\t",), given=given)


def workbook_blocks(path: Path) -> list[Block]:
    try:
        sheets = list(_sheets(path))
    except DeckError:
        raise
    except Exception as error:  # a damaged or foreign archive fails in many ways
        raise DeckError(f"is no .xlsx workbook that can be read ({error}); save it as .xlsx or CSV") from None
    blocks = []
    for title, cells in sheets:
        with naming(f'sheet "{title}"'):
            own = _blocks(cells)
        if own and len(sheets) > 1:
            own[0].heading.insert(0, f"sheet {title}")
        blocks += own
    return blocks
