"""The cells of an .xlsx file. The library reads them, but for the plain numbers of a large sheet."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from ...arrays import Array
from ...errors import DeckError
from ...inputs import limits
from .sheet_numbers import Numbers, take_numbers
from .sheet_size import check_reach, reach

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8
LARGE = 2**23  # bytes of a sheet; the library reads a smaller one in a fifth of a second
STYLES = 4096  # cells of any further style are left to the library


class Sheet(NamedTuple):
    """numbers: (rows, columns), NaN where a cell has none. others: by row and column, what else there is."""

    title: str
    numbers: Array
    others: dict[int, dict[int, object]]


def _edited(archive: zipfile.ZipFile, replaced: Mapping[str, bytes]) -> IO[bytes]:
    """A copy with these parts replaced."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, replaced[name] if name in replaced else archive.read(name))
    file.seek(0)
    return file


def _cells(file: IO[bytes]) -> Iterator[tuple[str, Array]]:
    """The library's reading of each sheet, as objects (rows, columns). It would judge a path by its name."""
    with file, CalamineWorkbook.from_filelike(file) as book:
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for sheet in map(book.get_sheet_by_name, titles):
            yield sheet.name, np.array(sheet.to_python(skip_empty_area=False), object, ndmin=2)


def _is_large_sheet(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as part:
        return archive.getinfo(name).file_size > LARGE and b"<worksheet" in part.read(1024)


def _probed(archive: zipfile.ZipFile, large: Sequence[str]) -> tuple[dict[str, str], Array]:
    """The part of each large sheet by its title, and for each style whether a number stays one.

    The library knows both. It is shown a sheet in place of each, with a mark and a number in every style.
    """
    titles, numeric = dict[str, str](), np.zeros(0, bool)
    if not large:
        return titles, numeric
    styled = "".join(f'<c s="{style}"><v>1</v></c>' for style in range(STYLES))
    form = '<worksheet><sheetData><row><c t="str"><v>{}</v></c>{}</row></sheetData></worksheet>'
    parts = {f"large part {place}": name for place, name in enumerate(large)}
    probes = {name: form.format(mark, styled).encode() for mark, name in parts.items()}
    for title, cells in _cells(_edited(archive, probes)):
        if cells.shape == (1, 1 + STYLES) and (mark := str(cells[0, 0])) in parts:
            titles[title], numeric = parts[mark], np.array([type(cell) is float for cell in cells[0, 1:]])
    return titles, numeric


def _sheet(title: str, cells: Array, taken: Sequence[Numbers]) -> Sheet:
    corners = [cells.shape, *(each.places.max(axis=1, initial=-1) + 1 for each in taken)]
    check_reach(*(shape := np.max(corners, axis=0).tolist()))
    places = np.array(np.nonzero(filled := cells != ""))
    values = cells[filled]
    numeric = np.array([type(value) is float for value in values], bool)
    numbers = values[numeric].astype(float)
    numbers[np.isnan(numbers)] = np.inf  # a stored NaN is a bad number, and no empty cell
    sheet = Sheet(title, np.full(shape, np.nan), {})
    for each in (*taken, Numbers(places[:, numeric], numbers)):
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
            check_reach(*reach(archive.open(name)))
        (titles, numeric), taken, rests = _probed(archive, large), {}, {}
        for name in large:
            with archive.open(name) as part:
                if found := take_numbers(part, numeric):
                    taken[name], rests[name] = found
            check_reach(*reach(io.BytesIO(rests[name]) if found else archive.open(name)))
        sheets = _cells(_edited(archive, rests) if rests else path.open("rb"))
        return [_sheet(title, cells, taken.get(titles.get(title, ""), [])) for title, cells in sheets]
