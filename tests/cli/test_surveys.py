"""`jaxcap bailey` and `jaxcap resight`."""

import json
import shlex

import pandas as pd
import pytest
from pytest import approx

from jaxcap.cli.main import main

EAGLES = "resight --unmarked 100 --frequencies 0,2,1"
TRIPLE = "bailey triple --released 300,200 --caught 250,280 --recaptured-second 40 --recaptured-third 30,35"


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def call(line, status=0):
        monkeypatch.setattr("sys.argv", ["jaxcap", *shlex.split(line)])
        with pytest.raises(SystemExit) as stopped:
            main()
        assert stopped.value.code == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return call


@pytest.mark.parametrize(
    ("line", "estimates"),
    [
        ("bailey direct --marked 20 --caught 15 --recaptured 5", [160 / 3, 60, 55]),
        ("bailey inverse --marked 20 --caught 15 --recaptured 5 -m bailey", [62]),
        (
            "bailey negative --released 300,200 --days 4,2 --caught 250 --recaptured 25,30",
            [251 * 200**2 * 25 / (300 * 31 * 32), 250 * 200**2 * 25 / (300 * 30**2)],
        ),
        (
            "bailey positive --marked 300 --caught 200,250 --recaptured 40,30 -m 'bailey(adjusted=false)'",
            [900],
        ),
        (TRIPLE, [200 * 251 * 30 / (41 * 36), 200 * 250 * 30 / (40 * 35)]),
    ],
)
def test_bailey(command, line, estimates):
    record = json.loads(command(line + " --json --csv out.csv"))
    assert (record["format"], record["tests"]) == (1, [])
    assert [fit["abundance"] for fit in record["fits"]] == approx(estimates)
    assert list(pd.read_csv("out.csv").abundance) == approx(estimates)
    assert f"{estimates[0]:.4f}" in command(line)


def test_resight_as_json(command):
    record = json.loads(command(EAGLES + " --json --cut 0.15 --released 50 --classes 1,3 --grid grid.csv"))
    (fit,), (test,) = record["fits"], record["tests"]
    assert [fit[name] for name in ("abundance", "se", "lower")] == approx([39.637, 17.590, 18.467], abs=5e-4)
    assert (record["marked"]["upper"], test["statistic"]) == approx((5.849, 0.028), abs=5e-4)
    assert (record["admissible"]["abundance"], record["survival"]["estimate"]) == approx((321 / 7, 0.06))
    assert test["p"] is None and record["data"]["sightings"] == 107
    assert list(pd.read_csv("grid.csv")) == ["abundance", "marked", "relative_likelihood"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (EAGLES, "45.86"),
        ("resight --unmarked 79 --frequencies 2,3,3,1 --released 20 --known-marked 12", "Times seen"),
        ("resight --unmarked 9 --frequencies 0", "insufficient-data"),
        ("resight --unmarked 9 --frequencies 0,1", "Only one marked animal"),
        ("resight --unmarked 9 --frequencies 4", "no-finite-estimate"),
    ],
)
def test_resight_reads_well(command, line, words):
    shown = command(line)
    assert words in shown and "nan" not in shown and "…" not in shown
    assert "NaN" not in command(line + " --json")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resight --unmarked 100 --frequencies 0,two", "--frequencies takes numbers"),
        ("resight --unmarked 100 --frequencies 1,2.5", "whole numbers"),
        ("bailey direct --marked 20 --caught 15 --recaptured 16", "More animals were recaptured"),
        (TRIPLE + " --intervals 1", "needs two numbers"),
    ],
)
def test_bad_input_gets_one_message(command, line, words):
    (message,) = command(line, status=2).splitlines()
    assert words in message
