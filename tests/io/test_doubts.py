"""A table with two plausible readings gets a question, and the flags in it work."""

import re
import shlex

import numpy as np
import pytest

import jaxcap as jc


def log(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def grid(name, yes=1, no=0):
    cells = {"a": "110", "b": "101", "c": "011", "d": "100"}
    rows = [(tag, j + 1, yes if x == "1" else no) for tag, row in cells.items() for j, x in enumerate(row)]
    return log(f"id,night,{name}", rows)


def twice(name, first="A", second="B"):
    rows = [
        (tag, night) for tag, nights in {1: (1, 2), 2: (1, 3), 3: (2,), 4: (3,)}.items() for night in nights
    ]
    return log(f"tag,night,{name}", [(*row, level) for level in (first, second) for row in rows])


LISTS = "y1,y2,y3,{}\n1,1,0,4\n1,0,1,3\n0,1,1,2\n1,0,0,9\n"
ASKED = {
    "stream,catch\na,9\na,4\nb,8\nb,3\n": "--where stream=a",
    "catch,Gewässer\n9,a\n4,a\n8,b\n3,b\n": "--where 'Gewässer=a'",
    "date,lake,catch\n2024-05-01,a,9\n2024-05-02,a,4\n2024-05-03,b,8\n": "--where lake=a",
    "site,n,m\na,9,0\na,8,3\nb,7,0\nb,6,2\n": "--where site=a",
    "pass,catch,volts\n1,9,300\n2,4,350\n": "--column effort=volts",
    "time,pass,catch\n600,1,9\n450,2,4\n": "--column effort=time",
    "catch,traps\n9,1\n7,2\n4,3\n": "--column effort=traps",
    "n,m,back\n9,0,7\n8,3,8\n": "--column released=back",
    "n,m,dead\n9,0,1\n8,3,1\n": "--column lost=dead",
    "n,m,M\n9,0,0\n8,3,7\n": "--column marked=M",
    "pass,catch,effort,tagged\n1,9,1,0\n2,5,1,3\n": "--column recaptured=tagged",
    "unit,catch\n1,9\n1,4\n2,8\n2,3\n": "--where unit=1",
    "n,m,removed\n9,0,1\n8,3,0\n": "--column lost=removed",
    "id,night,date\na,2,2024-05-02\nb,2,2024-05-02\na,1,2024-06-01\nb,1,2024-06-01\n": "--occasion date",
    LISTS.format("Total"): "--count Total",
    LISTS.format("Faelle"): "--count Faelle",
    "y1,y2,sex,x\n1,1,f,4\n1,0,f,3\n0,1,f,2\n1,1,m,6\n1,0,m,7\n0,1,m,5\n": "--count x",
    grid("z"): "--caught z",
    grid("photos", 3): "--caught photos",
    grid("status", "present", "absent"): "--where status=",
    "id,night,was seen\na,1,1\na,2,0\nb,2,1\nc,3,1\n": "--caught 'was seen'",
    twice("site"): "--session site",
    twice("month", "May", "June"): "--session month",
    twice("Runde"): "--session Runde",
    "tag,night\n101,1\n999,1\n102,2\n999,2\n": "--untagged=999",
    "tag,night\n1,1\n2,1\nNT,1\n1,2\n": "--untagged=NT",
    "tag,night\n1,1\njuv,1\njuv,1\njuv,1\n2,2\n": "--untagged=juv",
    "tag,night\n1,1\n0,1\n0,1\n0,1\n2,2\n": "--untagged=0",
    "tag,night\nA,1\nNA,1\nA,2\n": "--untagged=NA",
}


@pytest.mark.parametrize("content", ASKED)
def test_the_question_names_a_flag_that_settles_it(content, read, refusal):
    message = refusal(content)
    assert ASKED[content] in message
    flag, value = shlex.split(ASKED[content].replace("--untagged=", "--untagged "))
    read(content, **{flag[2:]: value + "present" if value.endswith("=") else value})
    if ignore := re.search(r"--ignore (.*) to leave", message):
        assert read(content, ignore=shlex.split(ignore[1])).source.columns["ignored"]


@pytest.mark.parametrize(
    "content",
    [
        "site,pass,catch,nets\na,1,9,4\na,2,4,4\n",
        "pass,catch,cumulative,temp,sky\n1,9,9,14,sun\n2,4,13,15,sun\n3,2,15,15,rain\n4,1,16,9,rain\n",
        "year,catch,effort,tonnes\n2020,9,1,3\n2021,4,2,1\n",
        "day,n,m,M,nets\n1,9,0,0,2\n2,8,3,9,3\n3,7,4,14,2\n",
        LISTS.format("weight"),
        "y1,y2,y3,svl\n1,1,0,41\n1,1,0,38\n0,1,1,52\n1,0,0,49\n",
        "id,night\n0,1\n1,1\n0,2\n2,2\n",
        "id,night,recap,pregnant\na,1,0,0\na,2,1,1\nb,1,0,1\nb,3,1,1\nc,2,0,0\nd,1,0,0\n",
        "tag,night,site\n1,1,A\n2,1,A\n3,1,B\n4,1,B\n1,2,A\n4,2,B\n2,2,B\n",
        "y1,y2,note,note\n1,0,a,b\n1,1,c,d\n",
    ],
)
def test_no_question_where_one_reading_is_plain(content, read):
    assert read(content).seen


@pytest.mark.parametrize(
    ("name", "options", "hint"),
    [
        ("removal-stacked-sites", {}, "--where site=upper"),
        ("removal-by-year", {}, "--where year=2022"),
        ("removal-effort-named-nets", {}, "--column effort=nets"),
        ("removal-species-columns", {"layout": "counts"}, "--column catch="),
        ("schnabel-returned-column", {}, "--column released=retmarks"),
        ("long-placeholder-tag", {}, "--untagged=0"),
        ("long-untagged-rows", {}, "--untagged=''"),
        ("lists-total-column", {"occasion_names": "clinic,police,shelter"}, "--count total"),
    ],
)
def test_field_files_that_are_asked_about(name, options, hint, cases):
    with pytest.raises(jc.InputError, match=hint):
        jc.read(cases / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "options", "field", "expected"),
    [
        ("removal-stacked-sites", {"where": "site=lower"}, "new", [70, 33, 14]),
        ("removal-effort-named-nets", {"column": "effort=nets"}, "effort", [4, 8, 12, 12, 12]),
        ("removal-species-columns", {"column": {"catch": "perch"}}, "new", [84, 70, 38, 33]),
        ("long-placeholder-tag", {"untagged": [0]}, "seen", 5),
        ("long-placeholder-tag", {"untagged": ""}, "seen", 6),
        ("long-untagged-rows", {"untagged": "0,NA"}, "seen", 5),
        ("lists-total-column", {"column": "count=total"}, "seen", 273),
        ("single-list-counts", {"column": "times=captures"}, "frequencies", [6, 2, 1]),
        ("date-serials", {}, "occasions", 5),
    ],
)
def test_field_files_once_settled(name, options, field, expected, cases):
    np.testing.assert_array_equal(getattr(jc.read(cases / f"{name}.csv", **options), field), expected)


def test_schnabel_with_fewer_marks_returned(cases):
    # Σ n M / Σ m, with 0, 25, 51 and 79 marks at large.
    data = jc.read(cases / "schnabel-returned-column.csv", column={"released": "retmarks"})
    assert jc.fit(data, "schnabel").abundance == pytest.approx((45 * 25 + 50 * 51 + 48 * 79) / 27)


@pytest.mark.parametrize("column", ["released=back", "lost=dead", "marked=M"])
def test_three_ways_to_record_losses(column, read):
    data = read("n,m,back,dead,M\n9,0,7,2,0\n8,3,7,1,7\n6,4,6,0,11\n", column=column)
    assert list(data.released) == [7, 7, 6]


def test_rows_without_a_detection_are_not_captures(cases):
    assert jc.read(cases / "long-detect-column.csv").histories.sum() == 11


def test_tags_that_start_again_at_each_site(read):
    assert [read(twice("site"), **answer).seen for answer in ({"session": "site"}, {"ignore": "site"})] == [
        8,
        4,
    ]


def test_a_tag_may_be_spelled_na(read):
    data = read("tag,night\nNA,1\nNB,1\n0,1\nNA,2\n,3\n", untagged="0")
    assert (list(data.source.ids), data.histories.tolist()) == (["NA", "NB"], [[1, 1, 0], [1, 0, 0]])
    assert "Left out 2 with no tag: rows 4, 6." in data.source.notes


def test_sessions_on_different_dates_have_their_own_occasions(cases):
    data = jc.read(cases / "long-bouts-by-date.csv", session="bout")
    assert (data.seen, data.occasions, data.histories.sum()) == (8, 3, 12)


def test_removed_fish_with_serial_numbers(cases):
    data = jc.read(cases / "fish-with-serial-numbers.csv", id="fish", occasion="pass")
    assert jc.fit(data).abundance == pytest.approx(31.43, abs=0.005)
    assert list(data.histories.sum(axis=0)) == [14, 8, 5]


def test_unused_columns_share_a_note(cases):
    notes = jc.read(cases / "long-many-columns.csv").source.notes
    assert [sum(word in note for note in notes) for word in ("aside", "blank")] == [1, 1]


@pytest.mark.parametrize("content", ["id,night,id\na,1,b\na,2,c\n", "y1,y2,freq,freq\n1,0,2,3\n"])
def test_a_needed_column_must_have_its_own_name(content, refusal):
    assert "Two columns are named" in refusal(content)


def test_a_covariate_named_twice_is_withheld(read):
    assert "Two columns" in read("y1,y2,mass,mass\n1,0,2,3\n1,1,4,5\n").source.withheld["mass"]


@pytest.mark.parametrize("column", ["nets", "efort=nets", "effort=", ["effort=a", "effort=b"], "effort=sex"])
def test_bad_roles(column, read):
    with pytest.raises(jc.InputError, match="--column"):
        read("y1,y2,sex\n1,0,f\n1,1,m\n", column=column)
