import json
import subprocess
import sys

import pandas as pd
import pytest

from jaxcap.cli.main import COMMANDS


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_table_shows_huggins_estimate(command, deermice_path):
    status, out, _ = command("fit", deermice_path, "-m", "huggins ~ sex + age + weight + b")
    assert status == 0
    assert all(figure in out for figure in ("38 animals, 6 occasions", "47.1448", "7.1758"))


def test_json_keeps_the_order_asked_for_and_has_null_for_a_failed_fit(command, deermice_path):
    status, out, _ = command("fit", deermice_path, "-m", "huggins ~ t * b", "-m", "huggins ~ b", "--json")
    record = strict(out)
    failed, sound = record["fits"]
    assert (status, record["format"], record["data"]["animals"], record["data"]["occasions"]) == (0, 1, 38, 6)
    assert (failed["method"], failed["status"]) == ("huggins ~ t * b", "not-identifiable")
    assert [failed[name] for name in ("abundance", "se", "lower", "upper", "loglik", "aic")] == [None] * 6
    assert [sound[name] for name in ("abundance", "se", "loglik")] == pytest.approx(
        [42.2557, 3.7543, -150.4342], abs=5e-5
    )
    assert set(sound["parameters"]["b"]) == {"estimate", "se"}
    assert (record["tests"][0]["name"], record["tests"][0]["statistic"]) == (
        "closure",
        pytest.approx(0.764918, rel=1e-4),
    )


def test_the_default_analysis_is_plain_text_within_80_columns(command, deermice_path):
    status, out, _ = command("fit", deermice_path, "--all")
    assert status == 0
    assert "\x1b" not in out
    assert max(map(len, out.splitlines())) <= 80
    assert all(
        part in out for part in ("closure", "ee ~ t + b + h", "full ~ b", "jackknife", "Recommended estimate")
    )


@pytest.mark.parametrize(
    "rows", ["1,0,1", "1,0,0\n0,1,0\n0,0,1", "1,1,1\n1,1,1", "1,0,0\n1,0,0", "1,0,1\n1,0,0\n0,0,1"]
)
def test_the_default_analysis_survives_thin_data_and_trusts_none_of_it(command, tmp_path, rows):
    (tmp_path / "thin.csv").write_text(f"y1,y2,y3\n{rows}\n")
    status, out, _ = command("fit", tmp_path / "thin.csv", "--json")
    record = strict(out)
    assert status == 0
    assert not record["recommendation"]["trusted"]
    for fit in record["fits"]:
        assert fit["status"] == "ok" or fit["reason"]
        assert fit["abundance"] is None or fit["abundance"] >= record["data"]["animals"]


def test_the_default_analysis_copes_with_columns_named_like_terms(command, deermice_path, tmp_path):
    pd.read_csv(deermice_path).rename(columns={"weight": "b", "age": "[red]age"}).to_csv(
        tmp_path / "b.csv", index=False
    )
    fits = {fit["method"]: fit for fit in strict(command("fit", tmp_path / "b.csv", "--json")[1])["fits"]}
    assert fits["huggins ~ sex + Q('[red]age') + Q('b') + term(b)"]["abundance"] == pytest.approx(
        47.1448, abs=5e-5
    )
    assert "Q('[red]age')" in command("fit", tmp_path / "b.csv")[1]


def test_groups_averaging_and_csv(command, deermice_path, tmp_path):
    methods = ["-m", "huggins ~ b", "-m", "huggins ~ b + sex"]
    flags = ["--by", "sex", "--average", "--nested", "--json", "--csv", tmp_path / "fits.csv"]
    record = strict(command("fit", deermice_path, *methods, *flags)[1])
    assert [groups["shared"] for groups in record["groups"]] == [False, True]
    assert record["groups"][1]["total"]["abundance"] == pytest.approx(45.982115, rel=1e-4)
    assert record["likelihood_ratios"][0]["statistic"] == pytest.approx(
        2 * (150.434162 - 144.304479), abs=1e-4
    )
    assert 45.9 < record["average"]["abundance"] < 45.982115
    rows = [*record["fits"], *(group for groups in record["groups"] for group in groups["groups"])]
    assert list(pd.read_csv(tmp_path / "fits.csv").abundance) == pytest.approx([x["abundance"] for x in rows])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-m", "jacknife"], "Did you mean 'jackknife'?"),
        (["-m", "huggins ~ __import__('os').getcwd()"], "Cannot read the formula"),
        (["--level", "95"], "between 0 and 1"),
        (["--se", "boot"], "bootstrap"),
        (["--by", "sexe"], "Did you mean 'sex'?"),
        (["-m", "huggins ~ 1", "-m", "full ~ b", "--average"], "famil"),
        (["-m", "resight"], "sighting"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, deermice_path, arguments, message):
    status, out, err = command("fit", deermice_path, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_an_output_never_replaces_the_input(command, deermice_path, tmp_path):
    copy = tmp_path / "mice.csv"
    copy.write_text(deermice_path.read_text())
    assert command("fit", copy, "-m", "chao", "--csv", copy)[0] == 2
    assert copy.read_text() == deermice_path.read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0
    assert f"jaxcap {name}" in out.partition("Example")[2]


def test_methods_lists_assumptions(command):
    assert "assumes" in command("methods")[1]
    assert {"huggins", "ee", "resight", "auto"} < {
        entry["name"] for entry in strict(command("methods", "--json")[1])["methods"]
    }


def test_help_loads_no_numerical_library():
    script = "import sys, jaxcap.cli.main; print({'jax', 'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_a_bad_file_is_refused_before_jax_loads(tmp_path):
    (tmp_path / "bad.csv").write_text("y1,y2,y3\n1,2,0\n1,0,1\n")
    arguments = [sys.executable, "-X", "importtime", "-m", "jaxcap", "fit", tmp_path / "bad.csv"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2
    assert "pandas" in done.stderr
    assert "jaxlib" not in done.stderr


def test_the_first_screen_leads_with_the_estimate(command, deermice_path):
    out = command("fit", deermice_path)[1]
    assert out.index("38 animals") < out.index("Recommended estimate") < out.index("huggins ~ 1")
    assert "Catchability varies with sex" in " ".join(out.split())
    assert "jackknife" in out and "--all" in out and "ee ~ t + b + h" not in out
    assert out.count("Caught on occasion") == 1


def test_the_summary_is_shown_before_anything_is_fitted(command, deermice_path, monkeypatch, capsys):
    monkeypatch.setattr("jaxcap.analysis.compare.analyse", lambda *_: sys.exit(capsys.readouterr().out))
    assert "Caught on occasion" in command("fit", deermice_path)[0]
