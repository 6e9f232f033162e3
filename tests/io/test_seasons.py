"""Files that hold many sites, removals in every shape, losses and missed nights."""

import json
import re
import shlex

import numpy as np
import pytest

import jaxcap as jc


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("removal-passes-in-columns.csv", [86.92, 31.34, 61.45]),
        ("removal-stacked-sites.csv --by site", [166.57, 127.54]),
        ("removal-by-year.csv --by year", [107.54, 83.22]),
        ("removal-long-count.csv --where stage=fry", [79.09]),
        ("removal-species-columns.csv --column catch=perch", [298.5]),
        ("removal-unused-pass.csv -m removal", [67.83]),
        ("removal-catch-weight.csv", [20.08]),
        ("removal-boundary.csv", [14]),
        ("single-list-counts.csv -m chao", [18]),
        ("fish-one-row-each.csv", [31.43]),
        ("fish-with-serial-numbers.csv", [31.43]),
        ("petersen-row-per-lake.csv", [679.48, 309.56]),
        ("petersen-row-per-lake.csv --where lake=Alder", [679.48]),
        ("petersen-batch-marks.csv", [31.5]),
        ("schnabel-blank-corners.csv -m schnabel", [65.125]),
        ("by-site-own-nights.csv --by grid -m 'full ~ 1'", [14.52, 11.90]),
        ("long-bouts-by-date.csv --by bout -m 'full ~ 1'", [4.01, 4.01]),
        ("long-bouts-by-date.csv --session bout --by session -m 'full ~ 1'", [4.01, 4.01]),
    ],
)
def test_field_files(line, expected, cases, command):
    name, *flags = shlex.split(line)
    record = json.loads(command("fit", cases / name, *flags, "--json")[1])
    found = record["groups"][0]["groups"] if record["groups"] else record["fits"][-1:]
    assert [row["abundance"] for row in found] == pytest.approx(expected, rel=5e-4, abs=0.005)


def catches(data):
    return [member.new.tolist() for member in getattr(data, "members", [data])]


SAME = [[9, 4, 2], [7, 3]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("site,pass1,pass2,pass3\na,9,4,2\nb,7,3,\n", {}),
        ("Site;Run 1;Run 2;Run 3;Total\na;9;4;2;15\nb;7;3;NA;10\n", {}),
        ("first,second,third\n9,4,2\n7,3,\n", {}),
        ('"p1" "p2" "p3"\n"a" 9 4 2\n"b" 7 3 NA\n', {}),
        ("name,x,y,z\na,9,4,2\nb,7,3,\n", {"column": "catch=x:z"}),
        ("site,age,c1,c2,c3\na,0,4,4,1\na,1,5,0,1\nb,0,7,3,\n", {"by": "site"}),
        ("site,pass,catch\na,2,4\nb,1,7\na,1,9\na,3,2\nb,2,3\nb,3,\n", {"by": "site"}),
        ("site,year,pass,count\na,1,1,9\na,1,2,4\na,1,3,2\na,2,1,7\na,2,2,3\n", {"by": "site,year"}),
        (
            "site,date,catch\na,2024-05-03,2\na,2024-05-01,9\na,2024-05-02,4\nb,2024-06-01,7\nb,2024-06-09,3\n",
            {"by": "site"},
        ),
        (
            "site,stage,pass,n\na,x,1,5\na,y,1,4\na,x,2,4\na,y,3,2\nb,x,1,7\nb,x,2,3\n",
            {"by": "site", "ignore": "stage"},
        ),
        ("site,pass\n" + "a,1\n" * 9 + "a,2\n" * 4 + "a,3\n" * 2 + "b,1\n" * 7 + "b,2\n" * 3, {"by": "site"}),
        ("site,haul\n" + "a,1\n" * 9 + "a,2\n" * 4 + "a,3\n" * 2 + "b,4\n" * 7 + "b,5\n" * 3, {"by": "site"}),
        (
            "site,date\n"
            + "".join(
                f"{x},2024-06-0{d}\n" * n for x, d, n in zip("aaabb", "12323", [9, 4, 2, 7, 3], strict=True)
            ),
            {"by": "site", "column": "pass=date"},
        ),
        ("site,day,catch\na,Mon,9\na,Tue,4\na,Wed,2\nb,Sun,7\nb,Mon,3\n", {"by": "site"}),
        ("site,pass,catch\na,2,4\na,1,9\na,3,2\nb,1,7\nb,2,3\nc,,\n", {"by": "site"}),
        ("site,pass,catch\na,1,9\na,2,4\na,3,2\na,,15\nb,1,7\nb,2,3\nb,,10\n", {"by": "site"}),
        ("year,site,p1,p2,p3\n1,Somme,9,4,2\n1,b,7,3,\n1,Total,16,7,2\n", {}),
        ("site,p1,p2,p3\na,9,4,2\nb,7,3,\nAll sites,16,7,2\n", {}),
        (
            "site,species,p1,p2,p3\na,x,9,4,2\na,y,1,1,0\na,all,10,5,2\nb,x,7,3,\nb,all,7,3,\n",
            {"by": "site", "where": "species!=y"},
        ),
        ("site,species,p1,p2,p3\na,x,9,4,2\nb,y,7,3,\nAll,y,7,3,\nAll,x,9,4,2\n", {"by": "species"}),
        ("site,species,pass,catch\na,x,1,9\na,x,2,4\na,x,3,2\nb,y,1,7\nb,y,2,3\n", {"by": "species"}),
        ("site,p1,p2,p3\nAll,16,7,2\na,9,4,2\nb,7,3,\n", {}),
        (
            "site,age,p1,p2,p3\na,0,4,4,1\na,1,5,0,1\na,Total,9,4,2\nb,0,7,3,\n",
            {"by": "site", "ignore": "age"},
        ),
        ("site,n1,temp1,n2,temp2,n3\na,9,8,4,9,2\nb,7,8,3,9,\n", {"column": "catch=n1:n3"}),
    ],
)
def test_every_shape_of_the_same_removals(content, options, read):
    assert catches(read(content, **options)) == SAME


def test_spellings_of_one_label_are_one(read):
    assert catches(read("sample,recap\nFirst,no\nfirst.,no\nFirst,no\nsecond,yes\nSECOND,no\n")) == [[3, 1]]
    assert catches(read("year,pass,catch\n2022,1,9\n2022.0,2.0,4\n２０２２,3,2\n", by="year")) == SAME[:1]
    assert len(read("site,pass,catch\n1.1,1,9\n1.10,1,4\n", by="site").members) == 2


def test_a_species_missed_on_a_pass_that_was_run_has_a_catch_of_zero(read):
    long = "site,species,pass,catch\na,x,1,9\na,x,2,4\na,x,3,1\na,y,1,3\nb,y,1,6\nb,y,2,2\n"
    assert catches(read(long, by="site,species")) == [[9, 4, 1], [3, 0, 0], [6, 2]]
    assert catches(read(long, by="site", where="species=y")) == [[3, 0, 0], [6, 2]]
    assert catches(read(long, by="site", where=["species=y", "pass<3"])) == [[3, 0], [6, 2]]
    assert catches(read(long.replace("species", "Species code"), by="site,Species code"))[1] == [3, 0, 0]
    assert catches(read(long.replace("a,y,1,3\n", "a,x,sum,14\n"), where="species=y")) == [[6, 2]]
    fish = "species,pass\nx,1\nx,1\nx,3\ny,1\n"
    assert catches(read(fish, by="species")) == [[2, 0, 1], [1, 0, 0]]
    assert catches(read(fish, by="species", occasions=4))[1] == [1, 0, 0, 0]


def test_effort_area_and_covariates_of_sites(read):
    wide = "site,width,m2,pass1,pass2,effort1,effort2\na,3,100,9,4,1,2\nb,5,250,7,3,2,2\n"
    long = "site,width,m2,pass,catch,effort\na,3,100,1,9,1\na,3,,2,4,2\nb,5,250,1,7,2\nb,5,250,2,3,2\n"
    for data in (read(content, by="site", column="area=m2") for content in (wide, long)):
        assert [member.effort.tolist() for member in data.members] == [[1, 2], [2, 2]]
        assert (data.covariates["width"].tolist(), data.source.area.tolist()) == ([3, 5], [100, 250])
    fit = jc.fit(read("pass,catch,area\n1,42,200\n2,17,200\n3,6,200\n"), "carle-strub")
    assert fit.to_dict()["density_upper"] == fit.interval()[1] / 200
    assert read("area,pass1,pass2\n1,9,4\n2,7,3\n").source.by == ("area",)


def test_frequencies_and_totals_by_group(read):
    data = read("site,k,freq\na,1,9\na,2,4\nb,1,7\nb,3,1\n", by="site")
    assert [member.frequencies.tolist() for member in data.members] == [[9, 4], [7, 0, 1]]
    data = read("lake,day,n,m,R\na,1,9,,9\na,2,8,3,\nb,1,7,0,6\nb,2,9,2,9\n", by="lake")
    assert [jc.summarise(member).marked.tolist() for member in data.members] == [[0, 9], [0, 6]]
    assert catches(read("M,n,m\n196,90,9\n")) == [[196, 81]]


@pytest.mark.parametrize(
    "content",
    [
        "site,pass,catch\na,1,9\na,2,4\nb,1,8\nb,2,3\n",
        "site,year,pass,catch\na,1,1,9\na,1,2,4\na,2,1,8\na,2,2,3\nb,1,1,5\nb,1,2,1\n",
        "unit,pass,catch\n7,1,9\n7,2,4\n8,1,8\n8,2,3\n",
        "species,pass\nx,1\nx,1\nx,2\ny,1\ny,1\ny,2\n",
        "pass,length,nfish\n1,100,7\n1,120,1\n2,100,3\n2,120,1\n",
        "tag,year,month,day\na,2023,12,31\na,2024,1,1\nb,2024,1,1\n",
        "y1,y2,y3\n1,NA,1\n0,1,1\n1,1,0\n",
        "site,pass1,pass2,sec1,sec2\na,9,4,900,600\nb,7,3,800,500\n",
        "tag,night,dead\na,1,\nb,1,D\na,2,\n",
    ],
)
def test_the_first_flag_that_a_message_names_works(content, read, refusal):
    options = {}
    for _ in range(2):
        try:
            assert read(content, **options).seen
            break
        except jc.InputError as error:
            flag, value = re.search(r"--([a-z-]+)(?: (?!if)([\w,=]+))?", str(error)).groups()
            options[flag.replace("-", "_")] = value or True
    assert options and read(content, **options).seen


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("site,pass,catch\na,1,9\n,2,4\n", {"by": "site"}, "Row 3, column 'site'"),
        ("site,pass,catch\na,1,9\na,2,4\n", {"by": "sight"}, "no column 'sight'"),
        ("pass,catch\n1,9\n2,4\nabout 3,1\n", {}, "unlike the other passes"),
        ("sample,recap\na,no\na,no\nb,yes\nc,no\n", {}, "order of the samples"),
        ("lake,marked,caught,recaptured\na,,20,5\nb,9,20,5\n", {}, "Row 2, column 'marked'"),
        ("site,x,y\na,9,4\nb,7,3\n", {"column": {"catch": "x,x,y"}}, "named twice"),
        ("site,pass1,pass2\na,9,many\nb,7,3\n", {}, "Row 2, column 'pass2'"),
        ("site,pass1,pass2\na,9,-4\nb,7,3\n", {}, "is not a catch"),
        ("site,x,pass1,pass2,pass3\na,1,9,4,2\na,2,7,3,\n", {"by": "site"}, "cannot be added up"),
        ("site,m2,pass,catch\na,10,1,9\na,20,2,4\n", {"by": "site", "column": "area=m2"}, "not the area"),
        ("site,pass,catch\na,1,9\na,,4\na,3,1\n", {"by": "site"}, "is not a pass"),
        ("lake,marked,n,m,dead\na,10,20,5,1\n", {"column": "lost=dead"}, "--column lost does not apply"),
        ("lake,marked,caught,recaptured\na,10,20,15\n", {}, "more than were marked"),
        ("marked,caught,recaptured\n10,20,5\n25,30,9\n", {}, "add a column of their names"),
        ("lake,n,m\na,5,0\na,9,2\nb,3,0\nb,9,4\n", {"by": "lake"}, "In 'b'"),
        ("site,y1,y2\na,1,\na,1,0\nb,1,1\nb,0,1\n", {}, "--blank-as-zero"),
    ],
)
def test_refusals(content, options, words, refusal):
    assert words in refusal(content, **options)


def test_joined_occasions(read, cases):
    data = jc.read(cases / "long-split-date.csv", occasion="day,month,year")
    assert (data.seen, data.names[1:3], data.histories.sum()) == (4, ("2023-12-31", "2024-01-01"), 7)
    checks = read("tag,night,check\na,10,1\nb,2,2\na,2,1\n", occasion="night,check")
    assert (checks.names, checks.histories.tolist()) == (("2 1", "2 2", "10 1"), [[1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("site,y1,y2,y3,dead\na,1,1,0,1\na,1,0,1,0\nb,0,1,,0\nb,1,1,,0\n", {}),
        ("site,y1,y2,y3,gone\na,1,1,NA,yes\na,1,0,1,\nb,0,1,NA,\nb,1,1,NA,\n", {"column": "lost=gone"}),
        ("110 -1 0;\n101 1 0;\n01. 0 1;\n11. 0 1;\n", {"groups": "a,b", "by": "group"}),
        ("a 1 1 X\na 1 -2 X\na 2 1 X\na 2 3 X\nb 1 2 X\nb 2 1 X\nb 2 2 X\n", {}),
        ("session,tag,night,fate\na,1,1,\na,1,2,died\na,2,1,\na,2,3,\nb,1,2,\nb,2,1,\nb,2,2,\n", {}),
    ],
)
def test_every_shape_of_the_same_loss_and_missed_night(content, options, read, tmp_path):
    data = read(content, **options)
    jc.write(data, tmp_path / "copy.csv")
    jc.write(data, tmp_path / "copy.inp", by=next(iter(data.covariates)))
    for found in (data, jc.read(tmp_path / "copy.csv"), jc.read(tmp_path / "copy.inp")):
        assert found.histories.tolist() == [[1, 1, 0], [1, 0, 1], [0, 1, 0], [1, 1, 0]]
        assert found.exposed.tolist() == [[1, 1, 0], [1, 1, 1], [1, 1, 0], [1, 1, 0]]
        assert found.trapped.tolist() == [[1, 1, 1]] * 2 + [[1, 1, 0]] * 2


def test_an_occasion_that_nobody_sampled_is_left_out(read):
    data = read("y1,y2,y3\n1,NA,1\n0,NA,1\n")
    assert (data.names, data.trapped) == (("y1", "y3"), None)
    assert read("a 1 1 X\na 1 3 X\nb 1 2 X\n", occasions=3).trapped is None


def log(**nights):
    rows = (
        f"{site},{kind},{site}{kind}{j},{night}\n"
        for site, own in nights.items()
        for night, n in enumerate(own, 1)
        for j, kind in zip(range(n), "xxxxy" * 9, strict=False)
    )
    return "grid,species,tag,night\n" + "".join(rows)


def test_a_grid_was_shut_only_where_luck_cannot_explain_its_empty_night(read):
    content = log(a=[12, 10, 0, 11], b=[9, 12, 10, 3], c=[1, 0, 1, 1])
    for data in (read(content, by="grid,species"), read(content)):
        fits = jc.fit_groups(data, "schnabel", "grid,species").fits
        assert {name: fit.data.occasions for name, fit in fits.items()} == {
            "a / x": 3, "a / y": 3, "b / x": 4, "b / y": 4, "c / x": 4
        }  # fmt: skip


def test_grids_have_their_own_nights_though_no_flag_names_them(read):
    assert read(log(a=[12, 10, 9, 0], b=[0, 0, 10, 9])).trapped[[0, -1]].tolist() == [
        [1, 1, 1, 0],
        [0, 0, 1, 1],
    ]
    assert read(log(a=[12, 10, 9, 8], b=[1, 0, 1, 0])).trapped is None
    assert read(log(a=[12, 10, 9, 0], b=[0, 0, 10, 9]) + "b,x,ax0,4\n", varying="first").trapped is None


def test_a_night_that_a_filter_leaves_out_is_no_empty_night(read):
    content = log(a=[3, 4, 3, 2, 5])
    assert read(content, where="night!=2").names == ("1", "3", "4", "5")
    assert read(content, where="night>2").names == ("3", "4", "5")


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("mortality", "1", "0"),
        ("released", "N", "Y"),
        ("alive", "0", "1"),
        ("released", "N", ""),
        ("fate", "DOA", "R"),
    ],
)
def test_words_for_a_loss_in_a_log(name, yes, no, read):
    data = read(f"tag,night,{name}\na,1,{yes}\nb,1,{no}\nb,2,{no}\n")
    assert (data.lost.tolist(), data.source.columns["losses"]) == ([1, 0], (name,))


def test_a_code_that_is_followed_by_a_recapture_is_no_death(read):
    assert read("tag,night,fate\na,1,M\nb,1,M\nb,2,R\n").lost is None


def test_details_above_numbered_occasions_are_no_header(read):
    assert read("Species,Peromyscus,Grid,North\nTag,1,2,3\na,1,0,1\nb,0,1,1\n").names == ("1", "2", "3")


def test_a_patient_who_died_later_is_no_loss(read):
    data = read("y1,y2,y3,alive\n1,1,0,0\n1,0,1,1\n0,1,1,1\n")
    assert data.lost is None and "not read as losses" in " ".join(data.source.notes)


@pytest.mark.parametrize("shared", [False, True])
def test_a_group_without_data_has_a_row_and_no_estimate(shared, read):
    sites = read("site,m2,pass1,pass2,pass3\na,10,40,18,7\nd,20,,,\nb,30,30,12,5\n", column="area=m2")
    grids = read(log(a=[12, 10, 9], b=[9, 12, 10]) + "d,x,,1\n", by="grid", untagged="")
    for found in (jc.fit_groups(*x, shared=shared) for x in ((sites, "removal"), (grids, "huggins ~ 1"))):
        *sampled, absent = found.to_dict()["groups"]
        assert (absent["group"], absent["status"], np.isnan(absent["upper"])) == (
            "d",
            "insufficient-data",
            True,
        )
        assert found.total.abundance == pytest.approx(sum(row["abundance"] for row in sampled))
    assert sites.source.area.tolist() == [10, 30]


def test_lakes_may_have_dates(read):
    assert catches(read("lake,date,marked,n,m\na,2020-05-01,140,110,22\nb,2021-05-03,85,64,17\n")) == [
        [140, 88],
        [85, 47],
    ]


def test_a_blank_covariate_of_a_site_is_named(read):
    with pytest.raises(jc.InputError, match="'width' is blank in row 3"):
        jc.compare(read("site,width,pass1,pass2\na,2,40,18\nb,,30,12\nc,3,9,2\n"), ["removal ~ width"])


def test_an_animal_counts_in_each_year_but_has_one_sex(read):
    content = "tag,year,sex,night\na,1,f,1\na,1,f,2\na,2,m,1\nb,2,f,2\n"
    assert read(content, by="year").seen == 3
    with pytest.raises(jc.InputError, match="--varying"):
        jc.fit_groups(read(content, by="sex", ignore="year"), "schnabel")


def test_help_lists_the_flags_under_headings(command):
    text = command("fit", "--help")[1]
    places = [
        text.index(words)
        for words in ("Sites, years", "  --by", "Uncertainty:", "  --level", "How the file", "  --encoding")
    ]
    assert np.all(np.diff(places) > 0)
