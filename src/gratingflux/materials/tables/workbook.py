"""The sheets of an .xlsx file, as blocks of numbers."""

from array import array
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import DeckError, naming
from .rows import MISSING, Block, Row, is_word, parse_rows
from .sheets import Sheet, read_sheets


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    # Beside text with decimal commas, 1.234 would read as a thousand.
    text = repr(cell).removesuffix(".0")
    return text.replace(".", "") + "e-3" if text[-4:-3] == "." and "e" not in text else text


def _line(sheet: Sheet, place: int) -> str:
    cells = [_text(number) if number == number else "" for number in sheet.numbers[place].tolist()]
    for column, cell in sheet.others.get(place, {}).items():
        cells[column] = _text(cell)
    return "\t".join(cells)


def _words(cells: Mapping[int, object]) -> list[int] | None:
    """The places of the text that reads as NaN; or None if some of it may be a number or a comment."""
    places = []
    for place, cell in cells.items():
        if is_word(text := _text(cell)):
            places.append(place)
        elif text.lower() not in MISSING:
            return None
    return places


def _row(numbers: Array, count: int, words: list[int]) -> Row:
    """count: of its numbers."""
    if count + len(words) == len(numbers):
        return array("d", numbers.tobytes())  # a list would take four times the memory
    return [cell if cell == cell or place in words else None for place, cell in enumerate(numbers.tolist())]


def _blocks(sheet: Sheet) -> list[Block]:
    """Rows with text that may be a number are read as those of a text file. If half are such, so are all."""
    counts, given = (~np.isnan(sheet.numbers)).sum(axis=1).tolist(), dict[int, Row]()
    filled = [place for place, count in enumerate(counts) if count or place in sheet.others]
    for place in filled:
        if counts[place] > 1 and (words := _words(sheet.others.get(place, {}))) is not None:
            given[place + 1] = _row(sheet.numbers[place], counts[place], words)
    if 2 * len(given) <= len(filled):
        given = {}
    lines = [""] * len(counts)
    for place in filled:
        lines[place] = "" if place + 1 in given else _line(sheet, place)
    return parse_rows("\n".join(lines), separators=("\t",), given=given)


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
            own = _blocks(sheet)
        if own and len(sheets) > 1:
            own[0].heading.insert(0, f"sheet {sheet.title}")
        blocks += own
    return blocks
