"""The quick route through a large sheet, against the library's own reading and Python's."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils import get_column_letter

from gratingflux.materials.tables import sheet_numbers, sheet_size, sheets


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


def taken(texts):
    xml = "".join(f'<c r="A{row}"><v>{text}</v></c>' for row, text in enumerate(texts, 1))
    found, rest = sheet_numbers.take_numbers(io.BytesIO(xml.encode()), np.ones(1, bool))
    return np.concatenate([each.values for each in found]).tolist(), re.findall("<v>(.*?)</v>", rest.decode())


def test_numbers_keep_every_bit():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=300) * 10.0 ** rng.integers(-25, 25, 300)).tolist()
    texts = [f"{value:.{digits}{form}}" for value in values for digits in range(26) for form in "fEg"]
    texts += ["9007199254740993", "900719925474099.3", "5.", ".5", "+1", "4.9e-324"]
    assert taken(texts) == (list(map(float, texts)), [])


def test_what_is_no_finite_number_stays_for_the_library():
    texts = ["", ".", "-", "1.2.3", "1e", "1-2", "1,5", " 1", "0x10", "NaN", "inf", "1e999", "1&#48;"]
    assert taken(["7", *texts]) == ([7], texts)


def random_workbook(seed):
    rng, book = np.random.default_rng(seed), openpyxl.Workbook()
    others = [None, "a <c> word", "1,5", True, datetime.date(2020, 5, 1), datetime.timedelta(hours=3), "#N/A"]
    for title in "cab":
        sheet = book.create_sheet(title, 0)
        for row, column in rng.integers(1, (25, 30), (300, 2)).tolist():
            cell = sheet.cell(row, column)
            cell.value = rng.normal() if rng.random() < 0.8 else others[rng.integers(len(others))]
            if rng.random() < 0.3:
                cell.number_format = str(rng.choice(["0.00", "0%", "0.0E+00", "h:mm"]))
    book.save(file := io.BytesIO())
    return file


@pytest.mark.parametrize(
    ("pattern", "replacement", "quick"),
    [
        ("", "", True),
        (' t="n"', "", True),
        ('(t="n">)', r"\1<f>A1&lt;B2</f>", True),
        ('(t="n">)', r'\1<f t="shared" si="0"/>', True),
        ('<c (r="[B-Z]+\\d+")([^>/]*)', r"<c\2 \1", False),
        (' r="[B-Z]+\\d+"', "", False),
        ("</row>", '<!-- <c r="A1"><v>7</v></c> --></row>', False),
        ("<(/?)(?=\\w)", r"<\1x:", False),
    ],
    ids=["plain", "no type", "formulas", "shared formulas", "reordered", "no places", "comments", "prefixes"],
)
def test_a_large_sheet_reads_as_a_small_one(pattern, replacement, quick, monkeypatch):
    counts = []

    def counting(*arguments):
        found = sheet_numbers.take_numbers(*arguments)
        counts.append(sum(len(each.values) for each in found[0]) if found else 0)
        return found

    monkeypatch.setattr(sheets, "take_numbers", counting)
    monkeypatch.setattr(sheet_numbers, "PIECE", 500)
    for seed in range(3):
        with zipfile.ZipFile(random_workbook(seed)) as source, zipfile.ZipFile("book.xlsx", "w") as target:
            for name in source.namelist():
                text = source.read(name).decode()
                target.writestr(name, re.sub(pattern, replacement, text) if "worksheets/" in name else text)
        readings = []
        for large in (2**30, 0):
            monkeypatch.setattr(sheets, "LARGE", large)
            readings.append(sheets.read_sheets(Path("book.xlsx")))
        assert all(np.isfinite(sheet.numbers).sum() > 100 for sheet in readings[0][:3])
        np.testing.assert_equal(*readings)
    assert (sum(counts) > 1000) == quick
