"""Rows past the preview go through another parser, which must be as careful."""

import pytest

from jaxcap.io.files.text import PREVIEW_LINES

ROWS = PREVIEW_LINES + 50
WIDE = "Title\ny1,y2,site,mass\n" + "1,0,a,1.5\n1,1,b,2.5\n" * (ROWS // 2)
LAST = ROWS + 3


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1,2,a,1.5\n", f"Row {LAST}, column 'y2'"),
        ("1,1,a,1,5\n", f"Row {LAST} has 5 cells"),
        ('1,1,"a,1.5\n', f"Row {LAST} has a quotation mark"),
        ('1,1,",1.5\n1,1,",1.5\n', f"Row {LAST} has a quotation mark"),
    ],
)
def test_late_faults_are_named(row, expected, refusal):
    assert expected in refusal(WIDE + row)


def test_late_cells_are_not_cut_short_or_retyped(read):
    data = read(WIDE + "1,1,long name 1,1.5\n\n1,1,long name 2,2\n")
    assert data.levels["site"] == ("a", "b", "long name 1", "long name 2")
    assert list(data.source.lines[-2:]) == [LAST, LAST + 2]
    assert f"Row {LAST}, column 'mass'" in read(WIDE + "1,1,a,heavy\n").source.withheld["mass"]


def test_ids_stay_text(read):
    assert read("id,occasion\n" + "01,1\n1,2\n" * ROWS).seen == 2


def test_mark_records_keep_their_rows(read, refusal):
    content = "/* two\nlines */\n" + "0101 1;\n" * ROWS
    assert read(content + "0011\n2; 1100 1").seen == ROWS + 3
    assert f"row {LAST + 1}" in refusal(content + "0011 1\n1100 1;\n").lower()
