"""The sheets of an .xlsx file, as blocks of numbers."""

from pathlib import Path

from ...errors import DeckError, naming
from .blocks import Block
from .rows import parse_rows
from .sheets import read_sheets


def workbook_blocks(path: Path) -> list[Block]:
    try:
        sheets = read_sheets(path)
    except DeckError:
        raise
    except Exception as error:  # a damaged or foreign archive fails in many ways
        raise DeckError(f"is no .xlsx workbook that can be read ({error}); save it as .xlsx or CSV") from None
    blocks = []
    for sheet in sheets:
        with naming(f'sheet "{sheet.title}"'):
            own = parse_rows(sheet.lines, separators=("\t",))
        if own and len(sheets) > 1:
            own[0].heading.insert(0, f"sheet {sheet.title}")
        blocks += own
    return blocks
