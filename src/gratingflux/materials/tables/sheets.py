"""The cells of an .xlsx file as text. The library reads them, but for the plain ones of a large workbook."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from ...arrays import Array
from ...errors import DeckError
from ...inputs import limits
from .sheet_size import check_reach, reach
from .sheet_spelling import PROBE, kind_of
from .sheet_text import Taken, shared_strings, take_cells

# XML takes about this many times the bytes of the same table as text.
MARKUP = 8
LARGE = 2**23  # bytes unpacked; the library reads a smaller workbook in half a second
STYLES = 4096  # cells of any further style are left to the library
STRINGS = "xl/sharedStrings.xml"
_OTHER_ENCODING = re.compile(rb"encoding\s*=\s*.(?!utf-8)", re.IGNORECASE)


class Sheet(NamedTuple):
    """lines: with tabs between their cells."""

    title: str
    lines: list[str]


def cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    # Beside text with decimal commas, 1.234 would read as a thousand.
    text = repr(cell).removesuffix(".0") if cell == cell else "inf"  # a stored NaN is no missing cell
    return text.replace(".", "") + "e-3" if text[-4:-3] == "." and "e" not in text else text


def _edited(archive: zipfile.ZipFile, replaced: Mapping[str, bytes]) -> IO[bytes]:
    """A copy with these parts replaced, and without the shared strings if no cell can refer to them."""
    names, shares = sorted(set(archive.namelist()), key=STRINGS.__eq__), False
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in names:
            if shares or name != STRINGS:
                copy.writestr(name, xml := replaced[name] if name in replaced else archive.read(name))
                shares |= b'"s"' in xml or b"'s'" in xml
    file.seek(0)
    return file


def _cells(file: IO[bytes]) -> Iterator[tuple[str, Sequence[Sequence[object]]]]:
    """The library's reading of each sheet, by rows. It would judge a path by its name."""
    with file, CalamineWorkbook.from_filelike(file) as book:
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for sheet in map(book.get_sheet_by_name, titles):
            yield sheet.name, sheet.to_python(skip_empty_area=False)


def _opens_with(archive: zipfile.ZipFile, name: str, tag: bytes) -> bool:
    """Whether this part has the tag near its start, and is in UTF-8."""
    with archive.open(name) as part:
        start = part.read(1024)
    return tag in start and not _OTHER_ENCODING.search(start)


def _probed(archive: zipfile.ZipFile, names: Sequence[str]) -> tuple[dict[str, str], Array]:
    """The titles of those of these parts that are sheets, and for each style the kind of its numbers.

    The library knows both. It is shown a mark in place of each, and in the first a number in every style.
    """
    titles, kinds = dict[str, str](), list[int]()
    styled = "".join(f'<c s="{style}"><v>{PROBE}</v></c>' for style in range(STYLES))
    form = '<worksheet><sheetData><row><c t="str"><v>{}</v></c>{}</row></sheetData></worksheet>'
    parts = {f"probed part {place}": name for place, name in enumerate(names)}
    probes = {name: form.format(mark, styled * (name == names[0])).encode() for mark, name in parts.items()}
    for title, rows in _cells(_edited(archive, probes)):
        if len(rows) == 1 and (mark := str(rows[0][0])) in parts:
            titles[parts[mark]] = title
            kinds = kinds or list(map(kind_of, rows[0][1:]))
    return titles, np.array(kinds, int)


def _taken(archive: zipfile.ZipFile, room: int) -> Iterator[tuple[str, str, Taken]]:
    """The name, the title and the plain cells of each sheet that has any. room: bytes for all their text."""
    names = archive.namelist()
    titles, kinds = _probed(archive, [name for name in names if _opens_with(archive, name, b"<worksheet")])
    shared = shared_strings(io.BytesIO(), 0)
    if STRINGS in names and _opens_with(archive, STRINGS, b"<sst"):
        with archive.open(STRINGS) as part:
            shared = shared_strings(part, archive.getinfo(STRINGS).file_size)
    for name, title in titles.items():
        with archive.open(name) as part:
            if taken := take_cells(part, kinds, shared, room):
                check_reach(len(taken.lines), taken.columns)
                room -= sum(map(len, taken.lines))
                yield name, title, taken


def _sheet(title: str, rows: Sequence[Sequence[object]], taken: Taken | None) -> Sheet:
    """rows: what the library read."""
    lines, columns = (taken.lines, taken.columns) if taken else ([], 0)
    check_reach(max(len(rows), len(lines)), max(columns, max(map(len, rows), default=0)))
    lines += [""] * (len(rows) - len(lines))
    for number, row in enumerate(rows):
        if row.count("") < len(row):
            cells = zip_longest(row, lines[number].split("\t"), fillvalue="")
            lines[number] = "\t".join([own if cell == "" else cell_text(cell) for cell, own in cells])
    return Sheet(title, lines)


def read_sheets(path: Path) -> list[Sheet]:
    most, taken, rests = MARKUP * limits.MOST_FILE_BYTES, dict[str, Taken](), dict[str, bytes]()
    with zipfile.ZipFile(path) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > most:
            raise DeckError(f"unpacks to more than the limit of {most >> 20} MiB")
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise ValueError("it has no workbook.xml")
        if size > LARGE:
            for name, title, own in _taken(archive, most):
                taken[title], rests[name] = own, own.rest
        for name in set(archive.namelist()) - {STRINGS}:
            check_reach(*reach(io.BytesIO(rests[name]) if name in rests else archive.open(name)))
        sheets = _cells(_edited(archive, rests) if rests else path.open("rb"))
        return [_sheet(title, rows, taken.get(title)) for title, rows in sheets]
