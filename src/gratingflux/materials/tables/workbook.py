"""The sheets of an .xlsx file, as blocks of numbers."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...errors import DeckError, naming
from ...inputs import limits
from .rows import TOO_MANY_ROWS, Block, parse_rows

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8


def is_workbook(path: Path) -> bool:
    return zipfile.is_zipfile(path)


def _sheets(path: Path) -> Iterator[tuple[str, str]]:
    import openpyxl  # most tables are text

    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MARKUP * limits.MOST_FILE_BYTES:
            raise DeckError(f"unpacks to more than the limit of {MARKUP * limits.MOST_FILE_BYTES >> 20} MiB")
    # Given a path, the library would judge the file by its name. It warns of styles that it does not know.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs store wrong ones
            rest = sheet.iter_rows(values_only=True)
            rows = list(islice(rest, limits.MOST_TABLE_ROWS))
            if any(cell is not None for row in rest for cell in row):
                raise DeckError(TOO_MANY_ROWS)
            cells = (("" if cell is None else " ".join(str(cell).split()) for cell in row) for row in rows)
            yield sheet.title, "\n".join(map("\t".join, cells))


def workbook_blocks(path: Path) -> list[Block]:
    try:
        sheets = list(_sheets(path))
    except DeckError:
        raise
    except Exception as error:  # a damaged or foreign archive fails in many ways
        raise DeckError(f"is no .xlsx workbook that can be read ({error}); save it as .xlsx or CSV") from None
    blocks = []
    for title, text in sheets:
        with naming(f'sheet "{title}"'):
            own = parse_rows(text, separators=("\t",))
        if own and len(sheets) > 1:
            own[0].heading.insert(0, f"sheet {title}")
        blocks += own
    return blocks
