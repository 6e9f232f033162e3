"""Files of secr, MARK and spreadsheets mean what they mean in those programs."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import jaxcap as jc
from jaxcap.io.files.text import PREVIEW_LINES


@pytest.mark.parametrize(
    ("name", "animals", "sessions"),
    [("commented-rows", 29, 0), ("comment-sess", 55, 2), ("comment-site", 23, 0), ("sessions-01", 51, 2)],
)
def test_secr_files(name, animals, sessions, cases):
    data = jc.read(cases / f"secr-{name}.txt")
    assert (data.seen, data.occasions, len(data.levels.get("session", ()))) == (animals, 5, sessions)


@pytest.mark.parametrize("separator", " ,\t")
@pytest.mark.parametrize("repeats", [1, PREVIEW_LINES])
def test_secr_ignores_all_after_a_hash(separator, repeats, read):
    content = "#1 7 1 A\n" + "1 1 1 A\n1 2 2 B\n" * repeats + "#1 9 2 A\n#2nd grid\n1 1 2 A #3rd try\n"
    assert read(content.replace(" ", separator)).histories.tolist() == [[1, 1], [0, 1]]


def test_a_comment_may_say_more_than_the_names(read):
    assert read("# Session ID Occasion Detector in May\na 1 1 X\na 2 2 Y\n").seen == 2


def test_a_comment_that_names_another_order_is_a_header(read):
    assert read("# tag night trap mass\na 1 7 20\na 2 9 20\nb 2 4 18\n").histories.tolist() == [
        [1, 1],
        [0, 1],
    ]


def test_mark_group_labels(cases, read):
    assert jc.read(cases / "group-label.inp").seen == 42
    data = read("glabel(1)=Adult males;\nglabel(2)=Females;\n110 2 0;\n011 0 3;\n")
    assert (data.levels["group"], list(data.counts)) == (("Adult males", "Females"), [2, 3])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("error-cell.xlsx", "error"),
        ("error-cell.xls", "error"),
        ("merged-cells.xlsx", "merged"),
        ("uncached-formulas.xlsx", "no saved result"),
    ],
)
def test_cells_that_only_look_blank(name, cause, cases):
    with pytest.raises(jc.InputError, match=f"Row 7, column 'y2'.*{cause}"):
        jc.read(cases / name, blank_as_zero=True)


def test_faults_outside_the_occasions_do_no_harm(tmp_path):
    book = openpyxl.Workbook()
    for row in (["#REF!"], ["#REF!", "#REF!"], [1, "#REF!"], [1, "#REF!"]):
        book.active.append(row)
    sheet = book.create_sheet("Mice")
    for row in (["Title"], ["y1", "y2", "mass"], [1, None, "#DIV/0!"], [1, 1, 12]):
        sheet.append(row)
    sheet.merge_cells("A1:C1")
    book.save(tmp_path / "mice.xlsx")
    data = jc.read(tmp_path / "mice.xlsx", sheet="Mice")
    assert data.histories.tolist() == [[1, 0], [1, 1]]
    assert "'mass' is blank in row 3." in data.source.notes


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (b'office:value-type="float" office:value="1" table:number-columns-spanned="2"/>', "merged"),
        (b'office:value-type="string" office:string-value="" calcext:value-type="error"/>', "error"),
    ],
)
def test_open_document_cells(cell, cause, tmp_path):
    seven = rb"office:[^<]*><text:p>7</text:p></table:table-cell>"
    pd.DataFrame({"y1": [1, 7], "y2": [1, None]}).to_excel(tmp_path / "plain.ods", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "plain.ods") as plain, zipfile.ZipFile(tmp_path / "odd.ods", "w") as odd:
        for name in plain.namelist():
            odd.writestr(name, re.sub(seven, cell, plain.read(name)))
    with pytest.raises(jc.InputError, match=f"Row 3.*{cause}"):
        jc.read(tmp_path / "odd.ods")


def test_an_impossible_duration_gets_one_plain_message(cases, capfd):
    with pytest.raises(jc.InputError, match="duration"):
        jc.read(cases / "bad-duration.xlsx")
    assert not capfd.readouterr().err


def test_the_bundled_mice_are_a_real_file(deermice_path):
    bundled = Path(jc.__file__).parent / "io" / "deermice.csv"
    assert not bundled.is_symlink() and bundled.read_bytes() == deermice_path.read_bytes()


def test_a_legacy_console_spells_out_what_it_lacks():
    script = "import jaxcap.cli.main as cli; cli.app = lambda **_: print('χ² ≤ −1, f₁'); cli.main()"
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, check=True)
    assert done.stdout.decode("cp1252").strip() == "chi² <= -1, f1"
