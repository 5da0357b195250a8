"""The quick route through a large workbook, against the library's own reading and Python's."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from gratingflux.materials.tables import sheet_size, sheet_spelling, sheet_text, sheets


def test_the_last_filled_row_and_column_are_found_in_any_order(monkeypatch):
    monkeypatch.setattr(sheet_size, "PIECE", 300)
    monkeypatch.setattr(sheet_size, "END", 60)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cells = rng.integers(1, 10 ** rng.uniform([0.5, 0.5], [4.2, 6]), (30, 2))
        xml = "".join(f'<c r="{get_column_letter(a)}{b}" s="1"><v>1</v></c>' for a, b in cells.tolist())
        xml = f'<sheetData>{xml}<c r="XFD1048576" s="1"/></sheetData>'
        column, row = cells.max(axis=0).tolist()
        assert sheet_size.reach(io.BytesIO(xml.encode())) == (row, column)


def taken(cells, room=2**20, kind=sheet_spelling.NUMBER):
    """The lines, and the values that stay for the library."""
    xml = "".join(f'<c r="{place}"><v>{text}</v></c>' for place, text in cells)
    found = sheet_text.take_cells(
        io.BytesIO(xml.encode()), np.array([kind]), sheet_text.shared_strings(io.BytesIO(), 0), room
    )
    return found.lines, re.findall("<v>(.*?)</v>", found.rest.decode())


def in_a_column(texts):
    return [(f"A{row}", text) for row, text in enumerate(texts, 1)]


def test_numbers_keep_every_bit():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=100) * 10.0 ** rng.integers(-25, 25, 100)).tolist()
    texts = [f"{value:.{digits}{form}}" for value in values for digits in range(20) for form in "fEg"]
    lines, left = taken(in_a_column(texts))
    assert (list(map(float, lines)), left) == (list(map(float, texts)), [])


def test_dates_follow_the_calendar():
    zero, days = datetime.date(1899, 12, 30), [*range(61, 1500), *range(1500, 2_958_465, 97)]
    lines, _ = taken(in_a_column(days), kind=zero.toordinal())
    assert lines == [str(zero + datetime.timedelta(day)) for day in days]


def test_what_is_no_plain_number_stays_for_the_library():
    texts = ["", ".", "-", "1.2.3", "1e", "1-2", "1.5-100", "1,5", " 1", "0x10", "NaN", "inf", "1&#48;"]
    assert taken(in_a_column(["7", *texts])) == (["7"], texts)


def test_cells_out_of_order_or_of_room_stay_for_the_library():
    cells = [("B2", 1), ("A2", 2), ("C1", 3), ("ZZZZ2", 4), ("A99", 5), ("D2", "6" * 30), ("A3", 7)]
    assert taken(cells, room=52) == (["", "\t1", "7"], ["2", "3", "4", "5", "6" * 30])


def random_workbook(seed):
    rng, book = np.random.default_rng(seed), openpyxl.Workbook()
    others = [None, "a <c> & word", "1,5", "1.234", " two\t\n words ", "µm", "a_x000A_b", "#N/A", True, 1.125]
    book.iso_dates, book.epoch = [(False, WINDOWS_EPOCH), (True, MAC_EPOCH)][seed]
    others += [
        *(False, 0, 1, 60, 1e-5, 1e7),
        datetime.date(2020, 5, 1),
        datetime.datetime(2000, 2, 29, 23, 59, 1),
        datetime.datetime(2024, 12, 31, 1, 2, 3, 45000),
        datetime.time(7, 30),
        datetime.timedelta(hours=3),
        datetime.timedelta(hours=30, milliseconds=7),
        CellRichText("a ", TextBlock(InlineFont(), "b")),
    ]
    for title in "cab":
        sheet = book.create_sheet(title, 0)
        for row, column in rng.integers(1, (25, 30), (300, 2)).tolist():
            cell = sheet.cell(row, column)
            cell.value = (
                rng.integers(-999, 999) / 16 if rng.random() < 0.6 else others[rng.integers(len(others))]
            )
            if rng.random() < 0.3:
                cell.number_format = str(rng.choice(["0.00", "0%", "0.0E+00", "h:mm", "[h]:mm"]))
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def with_shared_strings(parts):
    """As spreadsheets save them."""
    strings = {}

    def shared(match):
        return f't="s"><v>{strings.setdefault(match[1], len(strings))}</v>'

    parts = {
        name: re.sub('t="inlineStr"><is>(.*?)</is>', shared, xml, flags=re.S) for name, xml in parts.items()
    }
    assert len(strings) > 5
    return parts | {sheets.STRINGS: f"<sst>{''.join(f'<si>{each}</si>' for each in strings)}</sst>"}


FORMS = {
    "plain": ("", "", True),
    "no type": (' t="n"', "", True),
    "formulas": ('(t="n">)', r"\1<f>A1&lt;B2</f>", True),
    "shared formulas": ('(t="n">)', r'\1<f t="shared" si="0"/>', True),
    "computed strings": ('t="inlineStr"><is><t>([^<]*)</t></is>', r't="str"><f>A1</f><v>\1</v>', True),
    "reordered": ('<c (r="[B-Z]+\\d+")([^>/]*)', r"<c\2 \1", False),
    "no places": (' r="[B-Z]+\\d+"', "", False),
    "comments": ("</row>|</si>", r'\g<0><!-- <c r="A1"><v>7</v></c> <si><t>a</t></si> -->', False),
    "prefixes": ("<(/?)(?=\\w)", r"<\1x:", False),
}


@pytest.mark.parametrize("strings", [dict, with_shared_strings])
@pytest.mark.parametrize(("pattern", "replacement", "quick"), FORMS.values(), ids=FORMS)
def test_a_large_workbook_reads_as_a_small_one(pattern, replacement, quick, strings, monkeypatch):
    texts = []

    def recording(*arguments):
        found = sheet_text.take_cells(*arguments)
        texts.extend(found.lines if found else [])
        return found

    monkeypatch.setattr(sheets, "take_cells", recording)
    monkeypatch.setattr(sheet_text, "PIECE", 500)
    for seed in range(2):
        with zipfile.ZipFile("book.xlsx", "w") as target:
            for name, xml in strings(random_workbook(seed)).items():
                edited = "worksheets/" in name or name == sheets.STRINGS
                target.writestr(name, re.sub(pattern, replacement, xml) if edited else xml)
        readings = []
        for large in (2**30, 0):
            monkeypatch.setattr(sheets, "LARGE", large)
            read = sheets.read_sheets(Path("book.xlsx"))
            readings.append([(title, [line.rstrip("\t") for line in lines]) for title, lines in read])
        assert all(len(" ".join(lines).split()) > 200 for _, lines in readings[0][:3])
        assert readings[0] == readings[1]
    cells = "\t".join(texts).split("\t")
    some = {"a <c> & word", "two words", "1125e-3", "True", "2024-12-31 01:02:03.045000", "3:00:00"}
    assert (sum(map(bool, cells)) > 900 and some < set(cells)) == quick
