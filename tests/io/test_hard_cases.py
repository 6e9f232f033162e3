"""Files that could be misread are refused by name, or read with a note."""

import numpy as np
import pytest

import jaxcap as jc

WIDE = "y1,y2,y3,freq\n1,1,0,3\n0,1,1,2\n"
LONG = "id,occasion\na,1\nb,1\na,2\n"
REFUSED = {
    "dropped zeros": ("ch\n101\n11\n1\n", "rows 3, 4", "spreadsheet probably dropped", "--pad-histories"),
    "dropped zeros, bare": ("101\n11\n1\n", "rows 2, 3", "--pad-histories"),
    "rounded history": ("ch,freq\n101,1\n1.01E+17,1\n", "Row 3, column 'ch'", "rounded"),
    "rounded history, bare": ("1.01E+17\n101\n", "Row 1", "rounded"),
    "count 2.5": (WIDE + "1,0,0,2.5\n", "Row 4, column 'freq'", "'2.5'"),
    "count two": (WIDE + "1,0,0,two\n", "Row 4, column 'freq'", "'two'"),
    "blank count": (WIDE + "1,0,0,\n", "Row 4, column 'freq'"),
    "cell 2": (WIDE + "1,2,0,1\n", "Row 4, column 'y2'", "'2'"),
    "2 in a history": ("ch\n101\n120\n", "Row 3, column 'ch'"),
    "blank among zeros": (WIDE + "1,,0,1\n", "Row 4, column 'y2'", "--blank-as-zero"),
    "not sampled": (WIDE + "1,.,0,1\n", "Row 4, column 'y2'", "not sampled"),
    "not sampled in MARK": ("101 1;\n1.1 1;\n", "Row 2", "not sampled"),
    "states": ("0A0B 1;\n0AA0 2;\n", "Row 1", "states"),
    "caught after its loss": ("s 1 -1 A\ns 1 2 A\ns 2 3 B\n", "row 1", "not its last capture"),
    "groups or covariates": ("101 1 0;\n110 0 1;\n", "--groups", "--covariates"),
    "missing semicolon": ("101 1;\n110 1\n011 1;\n111 1;\n", "row 3", "semicolon"),
    "open comment": ("101 1;\n/* note\n110 1;\n", "row 2", "never closed"),
    "one occasion": ("y1\n1\n1\n", "one occasion"),
    "one occasion, long": ("id,occasion\na,1\nb,1\n", "one occasion"),
    "empty": (" \n", "empty"),
    "header only": ("y1,y2\n", "no rows"),
    "nothing caught": ("y1,y2\n0,0\n", "No animal"),
    "PDF": (b"%PDF-1.7\n\xe2\xe3", "PDF"),
    "binary": (bytes(range(256)), "not text"),
    "broken workbook": (b"PK\x03\x04 cut short", "workbook"),
    "stray byte": ("y1,y2,site\n1,0,Ñuñoé\n".encode() + b"1,1,\xe9t\n", "Row 3", "--encoding"),
    "two runs of 0/1": ("am1,pm1,am2,pm2\n1,0,0,1\n", "--occasion-names"),
    "unclear lists": ("hospital,police,insured,income\n1,0,1,250\n1,1,0,300\n", "--occasion-names"),
    "a trait of 0s and 1s": ("A,B,length,fat\n1,0,3.5,1\n1,1,4.5,0\n", "--occasion-names"),
    "long or wide": ("id,night,tag1,tag2\na,1,1,1\na,2,1,0\n", "--id and --occasion", "--occasion-names"),
    "days of two months": ("Day 30,Day 31,Day 1\n1,0,1\n", "order", "--occasion-names"),
    "same name twice": ("y1,y2,y2\n1,0,1\n", "'y2'"),
    "count of captures": ("y1,y2,n\n1,0,1\n1,1,2\n0,1,1\n1,1,2\n1,0,1\n", "number of captures", "--count"),
    "unquoted comma": ("y1,y2,mass,sex\n1,0,12,m\n1,1,12,5,f\n", "Row 3", "unquoted comma"),
    "ditto marks": ('y1,y2,site\n1,0,a\n1,1,"\n0,1,"\n1,0,b\n', "Row 3", "quotation mark"),
    "short row between spaces": ("y1 y2 y3 mass\n1 0 1 12\n1 1 1\n", "row 3", "spaces"),
    "thousands": ('y1,y2,freq\n1,0,"1,200"\n1,1,3\n', "'1,200'", "--decimal"),
    "day or month": ("id,date\na,01/02/2024\na,02/01/2024\n", "--date-order"),
    "New Year": ("id,date\na,30-Dec\na,2-Jan\n", "New Year"),
    "unordered labels": ("id,occasion\na,spring\na,autumn\n", "Row 2", "--occasion-names"),
    "no id": (LONG + "unmarked,2\n", "Row 5, column 'id'"),
    "rounded id": (LONG + "9.85E+14,2\n", "Row 5", "rounded"),
    "ids in two cases": (LONG + "A,2\n", "'a', 'A'", "--id-case"),
    "two ids": ("id,tag,occasion\n1,a,1\n2,a,2\n", "'id', 'tag'", "--id"),
    "too many recaptures": ("n,m\n3,0\n9,4\n", "occasion 2", "marked"),
    "tail in the middle": ("k,freq\n1,5\n2+,3\n3,1\n", "Row 3", "pooled"),
    "two removal sites": ("site,pass,catch\na,1,9\na,2,4\nb,1,8\nb,2,3\n", "'site'", "--where site=a"),
    "a pass twice": ("pass,catch\n1,9\n2,4\n1,8\n", "twice", "--by"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_place_cause_and_cure(case, refusal):
    content, *expected = REFUSED[case]
    message = refusal(content)
    assert all(part in message for part in expected), message


def histories(data):
    return ["".join(f"{cell:.0f}" for cell in row) for row in data.histories]


@pytest.mark.parametrize(
    ("case", "options", "expected"),
    [
        ("dropped zeros", {"pad_histories": True}, "101 011 001"),
        ("dropped zeros, bare", {"pad_histories": True, "occasions": 4}, "0101 0011 0001"),
        ("blank among zeros", {"blank_as_zero": True}, "110 011 100"),
        ("groups or covariates", {"groups": "m,f"}, "101 110"),
        ("groups or covariates", {"covariates": "sex"}, "101"),
        ("two runs of 0/1", {"occasion_names": "am1:pm2"}, "1001"),
        ("unclear lists", {"occasion_names": ["police", "hospital"]}, "01 11"),
        ("count of captures", {"covariates": "n"}, "10 11 01 11 10"),
        ("unordered labels", {"occasion_names": "spring,summer,autumn"}, "101"),
        ("ids in two cases", {"id_case": "same"}, "11 10"),
        ("ids in two cases", {"id_case": "different"}, "11 10 01"),
        ("two ids", {"id": "tag"}, "11"),
    ],
)
def test_the_option_that_a_message_names_settles_it(case, options, expected, read):
    assert histories(read(REFUSED[case][0], **options)) == expected.split()


@pytest.mark.parametrize(
    ("content", "expected", "note"),
    [
        ("id,occasion\na,2\na,1\nb,2\nb,2\n", "11 01", "counts once (row 5)"),
        ("id,occasion\na,10\nb,2\nb,1\n", "0000000001 1100000000", "occasions 3, 4"),
        ("id,occasion\n01,1\n1,2\n", "10 01", None),
        ("id,visit,seen\na,1,1\na,2,0\nb,1,0\nb,2,1\nc,1,0\n", "10 01", "all-zero"),
        ("id,year,night\na,2023,1\na,2023,2\na,2024,2\n", "11 01", "sessions"),
        ("id,date,session\na,2024-01-01,1\na,2024-01-02,2\n", "11", None),
        ("id,date\na,2024-01-02 08:15\nb,2024-01-01 07:00\na,2024-01-02 09:00\n", "01 10", "times of day"),
        ("y1,y10,y2,y3,y4,y5,y6,y7,y8,y9\n0,1,0,0,0,0,0,0,0,0\n", "0000000001", "order"),
        ("P,Q,E,sex,freq\n1,0,1,0,4\n0,1,1,1,2\n", "101 011", "'P', 'Q', 'E'"),
        ("y1,y2,collar\n1,0,1\n1,1,0\n", "10 11", "'collar' as describing the animals"),
        ("1,0,1\n0,1,1\n", "101 011", None),
        ("101 2;\n011 -1;", "101 011", "last occasion"),
        ("a 1 1 X # first\n# note\na 1 2 X\nb NONE 2 0\n", "11", "NONE"),
        ("ch\n'011\n'110\n", "011 110", None),
    ],
)
def test_ordinary_files_are_read_and_choices_are_noted(content, expected, note, read):
    data = read(content)
    assert histories(data) == expected.split()
    assert note in " ".join(data.source.notes) if note else not data.source.notes


def test_date_order(read):
    content = "id,date\na,01/02/2024\nb,02/01/2024\n"
    assert histories(read(content, date_order="dmy")) == ["01", "10"]
    assert histories(read(content, date_order="mdy")) == ["10", "01"]


def test_counts_may_have_a_point_or_a_stated_thousands_mark(read):
    assert read(WIDE + "1,0,0,3.0\n").seen == 8
    assert read(REFUSED["thousands"][0], decimal="point").seen == 1203


def test_all_zero_histories_are_removed_with_a_note(read):
    data = read("id,y1,y2,freq,sex\na,0,0,3,x\n\nb,1,0,2,m\nc,1,1,1,f\n")
    assert "3 all-zero histories (row 2)" in data.source.notes[0]
    assert (data.seen, list(data.source.lines), list(data.source.ids)) == (3, [4, 5], ["b", "c"])
    assert data.levels == {"sex": ("f", "m")}
    roles = {"occasions": ("y1", "y2"), "id": ("id",), "count": ("freq",), "covariates": ("sex",)}
    assert (data.source.name, data.source.layout, data.source.columns) == ("data.csv", "wide", roles)


def test_a_blank_covariate_stops_only_the_models_that_use_it(deermice_path, read):
    data = read(deermice_path.read_text().replace("f,y,15", "f,y,", 1))
    with pytest.raises(jc.InputError, match=r"weight.*row 3\b"):
        jc.fit(data, "huggins ~ sex + age + weight + b")
    assert jc.fit(data, "huggins ~ b").abundance == pytest.approx(42.2557, abs=1e-4)


def test_a_stray_word_never_makes_a_factor(read):
    content = "y1,y2,mass\n1,0,12\n1,1,heavy\n0,1,14\n"
    data = read(content)
    assert not data.covariates
    with pytest.raises(jc.InputError, match="Row 3, column 'mass': 'heavy'"):
        jc.fit(data, "huggins ~ mass")
    assert read(content, factors="mass").levels == {"mass": ("12", "14", "heavy")}


def test_factor_levels_ignore_case_and_spaces_and_know_blanks(read):
    data = read("y1,y2,sex\n1,0,M\n1,1,m \n0,1,f\n1,0,m\n1,0,N/A\n1,1,\n")
    assert data.levels == {"sex": ("f", "m")}
    np.testing.assert_array_equal(data.covariates["sex"], [1, 1, 0, 1, np.nan, np.nan])


@pytest.mark.parametrize(("rule", "expected"), [("first", 10), ("last", 17), ({"mass": "mean"}, 13)])
def test_a_covariate_that_varies_needs_a_rule(rule, expected, read):
    content = "id,occasion,mass,sex\na,3,17,\na,1,10,m\na,2,12,\nb,1,20,f\n"
    assert "--varying" in read(content).source.withheld["mass"]
    data = read(content, varying=rule)
    assert (list(data.covariates["mass"]), list(data.covariates["sex"])) == ([expected, 20], [1, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ocasion": "x"}, "Did you mean 'occasion'"),
        ({"count": "freqs"}, "Did you mean 'freq'"),
        ({"pooled_tail": True}, "does not apply"),
        ({"sheet": 2}, "not a workbook"),
        ({"encoding": "zip"}, "not an encoding"),
        ({"occasions": 5}, "have 3 occasions"),
        ({"where": "freq=9"}, "No row"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, message, read):
    with pytest.raises(jc.InputError, match=message):
        read(WIDE, **options)


@pytest.mark.parametrize(
    "source",
    [None, [], [101, 11], [[1, 0], [1]], [[1, 0], "10"], np.ones((2, 2, 2)), [[1, 0.5]], "no.csv", "."],
)
def test_other_sources_are_refused(source):
    with pytest.raises(jc.InputError):
        jc.read(source)


def test_a_death_is_never_an_ordinary_zero(tmp_path):
    log = "tag,night,{}\nA,1,released\nB,1,Dead in trap\nA,2,released\nC,2,released\nC,3,released\n"
    (tmp_path / "fates.csv").write_text(log.format("fate"))
    assert jc.read(tmp_path / "fates.csv").lost.tolist() == [0, 1, 0]
    (tmp_path / "notes.csv").write_text(log.format("notes"))
    assert "speaks of a death (row 3)" in " ".join(jc.read(tmp_path / "notes.csv").source.notes)


def test_a_doubtful_count_column_in_a_short_table_gets_a_note(tmp_path):
    (tmp_path / "n.csv").write_text("id,y1,y2,y3,n\nA,1,0,0,1\nB,1,1,0,2\nC,1,1,1,3\n")
    assert "always equals the number of captures" in " ".join(jc.read(tmp_path / "n.csv").source.notes)
