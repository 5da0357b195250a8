"""The cells of an .xlsx file. The library reads them, but for the plain numbers of a large sheet."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import DeckError
from ...inputs import limits
from .sheet_numbers import Numbers, take_numbers
from .sheet_size import check_reach, reach

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8
LARGE = 2**23  # bytes of a sheet; the library reads a smaller one in a fifth of a second
STYLES = 4096  # cells of any further style are left to the library
Cells = Sequence[Sequence[object]]


class Sheet(NamedTuple):
    """numbers: (rows, columns), NaN where a cell has none. others: by row and column, what else there is."""

    title: str
    numbers: Array
    others: dict[int, dict[int, object]]


def _opened(archive: zipfile.ZipFile, replaced: Mapping[str, bytes]) -> Iterator[tuple[str, Cells]]:
    """The library's reading of each sheet, with these parts of the archive replaced."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum  # most tables are text

    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, replaced[name] if name in replaced else archive.read(name))
    file.seek(0)
    with CalamineWorkbook.from_filelike(file) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                yield sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _is_large_sheet(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as part:
        return archive.getinfo(name).file_size > LARGE and b"<worksheet" in part.read(1024)


def _probed(archive: zipfile.ZipFile, large: Sequence[str]) -> tuple[dict[str, str], Array]:
    """The part of each large sheet by its title, and for each style whether a number stays one.

    The library knows both. It is shown a sheet in place of each, with a mark and a number in every style.
    """
    styled = "".join(f'<c s="{style}"><v>1</v></c>' for style in range(STYLES))
    form = '<worksheet><sheetData><row><c t="str"><v>{}</v></c>{}</row></sheetData></worksheet>'
    parts = {f"large part {place}": name for place, name in enumerate(large)}
    probes = {name: form.format(mark, styled).encode() for mark, name in parts.items()}
    titles, numeric = {}, np.zeros(0, bool)
    for title, cells in _opened(archive, probes) if large else ():
        if len(cells) == 1 and len(cells[0]) == 1 + STYLES and (mark := str(cells[0][0])) in parts:
            titles[title], numeric = parts[mark], np.array([type(cell) is float for cell in cells[0][1:]])
    return titles, numeric


def _sheet(title: str, cells: Cells, taken: Sequence[Numbers]) -> Sheet:
    grid = np.array(cells, object, ndmin=2)
    corners = [grid.shape, *(each.places.max(axis=1, initial=-1) + 1 for each in taken)]
    check_reach(*(shape := np.max(corners, axis=0).tolist()))
    places = np.array(np.nonzero(filled := grid != ""))
    values = grid[filled]
    numeric = np.array([type(value) is float for value in values], bool)
    sheet = Sheet(title, np.full(shape, np.nan), {})
    for each in (*taken, Numbers(places[:, numeric], values[numeric])):
        sheet.numbers[tuple(each.places)] = each.values
    for line, place, value in zip(*places[:, ~numeric].tolist(), values[~numeric], strict=True):
        sheet.others.setdefault(line, {})[place] = value
    return sheet


def read_sheets(path: Path) -> list[Sheet]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MARKUP * limits.MOST_FILE_BYTES:
            raise DeckError(f"unpacks to more than the limit of {MARKUP * limits.MOST_FILE_BYTES >> 20} MiB")
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise ValueError("it has no workbook.xml")
        large = [name for name in archive.namelist() if _is_large_sheet(archive, name)]
        for name in set(archive.namelist()).difference(large):
            with archive.open(name) as part:
                check_reach(*reach(part))
        (titles, numeric), taken, rests = _probed(archive, large), {}, {}
        for name in large:
            with archive.open(name) as part:
                taken[name], rests[name] = take_numbers(part, numeric) or ([], archive.read(name))
            check_reach(*reach(io.BytesIO(rests[name])))
        sheets = _opened(archive, rests)
        return [_sheet(title, cells, taken.get(titles.get(title, ""), [])) for title, cells in sheets]
