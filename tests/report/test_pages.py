"""What the pages say, and that saving one harms nothing."""

import json
import re
from html import unescape
from math import nan

import matplotlib
import numpy as np
import pytest
from simulation.studies import write_study
from support import histories
from typer.testing import CliRunner

import jaxcap as jc
from jaxcap.cli.main import app


def read(path):
    """A page's words, and the titles of its plots."""
    page = path.read_text(encoding="utf-8")
    words = unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL))
    return " ".join(words.split()), list(dict.fromkeys(re.findall(r'aria-label="([^"]*)"', page)))


@pytest.fixture
def report(tmp_path):
    def save(result, **options):
        jc.save_report(result, tmp_path / "page.html", **options)
        return read(tmp_path / "page.html")

    return save


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        arguments = [*line.split(), *map(str, more)]
        monkeypatch.setattr("sys.argv", ["/bin/jaxcap", *arguments])
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    return run


def test_a_named_model_is_reported_in_full(invoke, tmp_path, deermice_path):
    model = "huggins ~ sex + age + weight + b"
    printed = invoke("fit --json --report mice.html --by sex", deermice_path, "-m", model)
    words, plots = read(tmp_path / "mice.html")
    assert json.loads(printed)["data"]["animals"] == 38
    for part in (
        "38 animals, 6 occasions",
        "47.1448",
        "SE 7.1758",
        "sex[m]",
        "By sex",
        "Huggins, R. M. (1991)",
    ):
        assert part in words
    assert "Passes Was the population closed?" in words
    assert "In doubt Were all animals equally catchable?" in words
    assert f"jaxcap {jc.__version__}" in words
    assert words.endswith(f"-m '{model}'")
    assert "Schnabel" not in words
    assert plots[:4] == ["Estimates", "Captures by occasion", "Capture frequencies", "Abundance by sex"]
    assert plots[4:] == [f"Catchability by {name}" for name in ("sex", "age", "weight")]


def test_many_methods_make_a_table_with_reasons_and_a_ranking(report, mice):
    analysis = jc.compare(mice, ["huggins ~ 1", "huggins ~ b", "huggins ~ t * b", "full ~ 1"])
    words, plots = report(analysis, title="Mice & <men>")
    assert "huggins ~ b Mb 42.3 3.8 39.0 to 56.8 304.9" in words
    assert "huggins ~ t * b Mtb none 1" in words and "not-identifiable: " in words
    assert all(part in words for part in (analysis[2].reason, "Ranking", "Mice & <men>"))
    assert "Profile likelihood" in plots


def test_the_recommendation_leads_the_page(report):
    analysis = jc.compare(jc.direct_sample(marked=100, caught=80, recaptured=12), ["auto"])
    words, plots = report(analysis)
    assert f"Recommended estimate {100 * 81 / 13:.0f} 95% interval" in words
    assert " ".join(analysis.recommendation.sentences) in words
    assert plots == ["Estimates"]


COUNTED = ["Estimates", "Captures by occasion", "Capture frequencies"]


@pytest.mark.parametrize(
    ("data", "method", "drawn"),
    [
        (lambda: jc.dataset("rabbits"), "chao", COUNTED[::2]),
        (lambda: jc.counts(new=[50, 30, 14, 9]), "pollock-otto", COUNTED[:2]),
        (lambda: histories("10x9 01x7 11x4"), "chao", COUNTED),
        (lambda: histories("101000"), "chao", COUNTED),
        (lambda: np.tril(np.ones((100, 100), int)), "chao", COUNTED),
    ],
    ids=["frequencies", "removals", "two samples", "one animal", "100 occasions"],
)
def test_a_plot_that_does_not_apply_is_left_out(report, data, method, drawn):
    words, plots = report(jc.fit(data(), method))
    assert plots == drawn
    assert not re.search(r"\bnan\b", words)


def test_a_page_of_failures_shows_no_estimate(report):
    words, _ = report(jc.compare(histories("100000x5 010000x4"), ["huggins ~ 1", "full ~ 1"]))
    assert "Estimate None every method failed" in words


@pytest.mark.parametrize(("frequencies", "lead"), [("2,3,3,1", "46"), ("4,0,0,0", "None")])
def test_resight_has_contours_if_there_is_a_maximum(invoke, tmp_path, frequencies, lead):
    invoke("resight --unmarked 79 --report out.html --frequencies", frequencies)
    words, plots = read(tmp_path / "out.html")
    assert re.search(f"(estimate|only|recommended) {lead}", words)
    assert ("Joint likelihood" in plots) == (lead != "None")


def test_simulate_quotes_its_study_and_may_save_in_its_own_folder(invoke, tmp_path):
    printed = invoke("simulate --json --out saved --report saved/out.html", write_study(tmp_path, 50))
    (record,), (words, plots) = json.loads(printed)["results"], read(tmp_path / "saved" / "out.html")
    assert f"{record['coverage']:.1%} ±{100 * record['coverage_mc_error']:.1f}" in words
    assert 'name = "[bold]plain"' in words
    assert plots == ["Bias", "Coverage"]


def test_a_study_in_which_everything_failed_has_a_page(report, study_of):
    words, _ = report(study_of(30, failed=400, **dict.fromkeys(("bias", "rmse", "coverage"), nan)))
    assert "no estimates" in words
    assert not re.search(r"\bnan\b", words)


@pytest.mark.slow
def test_design_plots_four_measures_against_effort(invoke, tmp_path):
    printed = invoke("design --size 60 -p 0.3 -m schnabel --most 6 --replicates 100 --json --report out.html")
    words, plots = read(tmp_path / "out.html")
    assert f"Least effort {json.loads(printed)['effort']} occasions" in words
    assert plots == ["Precision", "Bias", "Coverage", "Failures"]


def test_a_page_ignores_the_callers_matplotlib_settings(report, study_of):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        words, _ = report(study_of(1, scenario="鼠 \\$ $a^$ \x07 \udce9"))
    assert words.count("_own $x$") == 5  # two plots at two widths, and the table
    assert r"鼠 \$ $a^$ \x07 \udce9" in words


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("data.html", "is the input file"),
        ("other.csv", "ends in .html"),
        ("folder.html", "ends in .html"),
        ("missing/out.html", "Cannot write"),
        ("x" * 300 + ".html", "Cannot write"),
        ("table.html", "another output"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_path_is_refused_before_the_data_are_read(invoke, tmp_path, target, message):
    kept = [tmp_path / "data.html", tmp_path / "other.csv"]
    for path in kept:
        path.write_text("not captures")
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(jc.InputError, match=message):
        invoke("fit data.html --csv table.html --report", target)
    assert [path.read_text() for path in kept] == ["not captures"] * 2
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    "line",
    ["resight --unmarked -1 --frequencies 1", "design --size 0 -p 0.1", "simulate study.toml --workers 0"],
)
def test_every_command_checks_the_path_first(invoke, tmp_path, line):
    write_study(tmp_path, 5)
    with pytest.raises(jc.InputError, match="Cannot write"):
        invoke(line, "--report", "missing/out.html")


def test_a_failed_save_keeps_the_old_report(tmp_path, study_of, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.html"
    path.write_text("old")
    monkeypatch.setattr("jaxcap.io.saving.fsync", full)
    for result, message in ((study_of(1), "No space left"), ("text", "not a str")):
        with pytest.raises(jc.InputError, match=message):
            jc.save_report(result, path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
