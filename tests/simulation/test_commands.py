"""`jaxcap simulate` and `jaxcap design`."""

import json
import sys

import pandas as pd
import pytest
from simulation.studies import assert_same, write_study

import jaxcap as jc


def test_json_and_csv_hold_the_table(tmp_path, command):
    study, table, values = write_study(tmp_path, 50), tmp_path / "table.csv", tmp_path / "values.csv"
    status, out, err = command("simulate", study, "--json", "--csv", table, "--per-replicate", values)
    assert (status, err, json.loads(out)["format"]) == (0, "", 1)
    assert_same(pd.DataFrame(json.loads(out)["results"]), jc.simulate(study))
    assert_same(pd.read_csv(table), jc.simulate(study))
    assert pd.read_csv(values)["replicate"].tolist() == list(range(50))


@pytest.mark.parametrize("replicates", [1, 50])
def test_the_table_fits_a_terminal_and_shows_names_as_they_are(tmp_path, command, replicates):
    study = write_study(tmp_path, 9)
    status, out, _ = command("simulate", study, "--replicates", replicates)
    assert status == 0
    assert "[bold]plain" in out
    assert f"{jc.simulate(study, replicates=replicates)['mean'][0]:.1f}" in out
    assert max(map(len, out.splitlines())) <= 80
    assert "\x1b" not in out


def test_a_terminal_gets_a_progress_bar(tmp_path, command, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = command("simulate", write_study(tmp_path, 50), "--json")
    assert "50/50" in err
    assert json.loads(out)["results"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--csv", "study.toml"], "never overwritten"),
        (["--csv", "missing/table.csv"], "Cannot write"),
        (["--out", "study.toml"], "Cannot use study.toml"),
        (["--scheduler", "nonsense://127.0.0.1"], "Cannot reach a Dask scheduler"),
    ],
)
def test_bad_input_is_one_message(tmp_path, command, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = command("simulate", write_study(tmp_path, 50), *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_plan_for_sightings_shows_arnasons_rule(command):
    arguments = ["design", "--size", 50, "--marked", 12, "--precision", 0.25, "--replicates", 300]
    status, out, _ = command(*arguments)
    planned = json.loads(command(*arguments, "--json")[1])
    assert status == 0
    assert f"{planned['effort']} sightings reach" in out
    # E(m) > 2 E(m′) needs 1.594 sightings an animal.
    assert planned["rule"] == 80
    assert "asks for 80 sightings" in " ".join(out.split())
    assert max(map(len, out.splitlines())) <= 80
