"""Too much input is refused before it is loaded."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxcap as jc
from jaxcap.io import limits
from jaxcap.io.files.text import TextFile

MANY_OCCASIONS = ",".join(f"y{j}" for j in range(1001)) + "\n"


@pytest.fixture
def never_loaded(monkeypatch):
    monkeypatch.setattr(TextFile, "load", lambda _: pytest.fail("the whole file was loaded"))


@pytest.mark.parametrize(
    ("top", "row", "rows", "what"),
    [
        ("ch\n", "11\n", 10_000_002, "rows"),
        (MANY_OCCASIONS, "1," * 1000 + "1\n", 1200, "occasions"),
        ("", "1" * 1001 + " 1;\n", 1200, "occasions"),
        ("ch,freq\n", "1" * 1001 + ",1\n", 1200, "occasions"),
        ("", "1,", 6000, "columns"),
        ("id,occasion\na,1\n", "b,2000000000\n", 1, "occasions"),
        ("k,freq\n1,1\n", "2000000000,1\n", 1, "captures"),
    ],
    ids=range(7),
)
def test_text(top, row, rows, what, refusal, never_loaded):
    assert f"Too many {what}" in refusal(top + row * rows)


def test_bytes(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(jc.InputError, match="Too many bytes"):
        jc.read(tmp_path / "big.csv")


def test_history_cells():
    with pytest.raises(jc.InputError, match="Too many history cells"):
        jc.read(np.broadcast_to(1.0, (200_000, 1000)))
    with pytest.raises(jc.InputError, match="Too many history cells"):
        jc.read(pd.DataFrame({"id": np.arange(100_001), "occasion": np.arange(100_001) % 1000 + 1}))


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10**6)
    with pytest.raises(jc.InputError, match="unpacked"):
        jc.read(tmp_path / "big.xlsx")


def test_a_far_off_cell_counts_only_if_it_has_a_value(tmp_path):
    book = openpyxl.Workbook()
    for row in (["y1", "y2"], [1, 1]):
        book.active.append(row)
    book.active["AZ1000000"].number_format = "0.00"
    book.save(tmp_path / "far.xlsx")
    assert jc.read(tmp_path / "far.xlsx").seen == 1
    book.active["AZ1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(jc.InputError, match="Too many cells in a sheet"):
        jc.read(tmp_path / "far.xlsx")


def test_repeated_cells_in_an_ods_sheet(tmp_path):
    cell = (
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    )
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        archive.writestr(
            "content.xml", f'<table:table-row table:number-rows-repeated="99999">{cell}</table:table-row>'
        )
    with pytest.raises(jc.InputError, match="Too many cells in a sheet"):
        jc.read(tmp_path / "far.ods")
