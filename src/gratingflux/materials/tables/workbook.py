"""The sheets of an .xlsx file, as blocks of numbers."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

from ...errors import DeckError, naming
from ...inputs import limits
from .rows import TOO_MANY_ROWS, Block, Row, parse_rows

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8
PIECE = 2**18  # bytes searched at once
# The place of each cell that holds something; and of each such cell beyond column Z or from row 200,000 on.
_FILLED = rb"""r=["'](%s)["'][^>]*(?<!/)>(?!</)"""
_ANY_CELL = re.compile(_FILLED % rb"[A-Z]+\d+")
_FAR_CELL = re.compile(_FILLED % rb"[A-Z](?:[A-Z]+\d+|[2-9]\d{5}|\d{7,})")


def is_workbook(path: Path) -> bool:
    return zipfile.is_zipfile(path)


def _reaches_far(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as part:
        tail = b""
        while piece := part.read(PIECE):
            if _FAR_CELL.search(piece := tail + piece):
                return True
            tail = piece[max(piece.rfind(b"<"), 0) :][:PIECE]
    return False


def _check_size(path: Path) -> None:
    """The library stores all cells up to the last row and column, and aborts if memory does not suffice."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MARKUP * limits.MOST_FILE_BYTES:
            raise DeckError(f"unpacks to more than the limit of {MARKUP * limits.MOST_FILE_BYTES >> 20} MiB")
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise ValueError("it has no workbook.xml")
        for name in archive.namelist():
            if not _reaches_far(archive, name) or b"sheetData" not in (xml := archive.read(name)):
                continue
            places = b" ".join([b"A1", *_ANY_CELL.findall(xml)]).decode()
            rows = max(map(int, re.findall(r"\d+", places)))
            last = max(set(re.findall("[A-Z]+", places)), key=lambda letters: (len(letters), letters))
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
