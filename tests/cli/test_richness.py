import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from jaxcap import InputError
from jaxcap.cli.main import app

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
INSECTS = ("--frequencies", "50,20,11,6,5,32", "--pooled-tail")


def richness(*arguments):
    return CliRunner().invoke(app, ["richness", *map(str, arguments)], catch_exceptions=False).stdout


def test_table_of_orders():
    lines = richness(*INSECTS).splitlines()
    assert ["2", "204.0", "17.3", "1.784", "0.074", "0.671"] in [line.split() for line in lines]
    assert "124 species seen" in lines[0]
    assert max(map(len, lines)) <= 80


def test_json_has_the_shape_of_fit():
    record = json.loads(richness(*INSECTS, "--json"))
    assert (record["format"], record["data"]["animals"], record["data"]["occasions"]) == (1, 124, None)
    assert [fit["method"] for fit in record["fits"]] == ["jackknife", "chao", "chao(finite=true)", "ichao"]
    assert record["fits"][0]["abundance"] == pytest.approx(194.134, abs=5e-4)


def test_known_occasions_and_a_fixed_order():
    record = json.loads(
        richness("--frequencies", "43,16,8,6,0,2,1", "--occasions", 18, "--order", 2, "--json")
    )
    assert record["fits"][0]["abundance"] == pytest.approx(141.448, abs=5e-4)


def test_a_file_gives_the_same(tmp_path):
    path = tmp_path / "insects.csv"
    path.write_text("k,freq\n1,50\n2,20\n3,11\n4,6\n5,5\n6,32\n")
    from_file, typed = (
        json.loads(richness(*given, "--json")) for given in [(path, "--pooled-tail"), INSECTS]
    )
    assert from_file["fits"] == typed["fits"]


def test_samples_in_rows():
    # S + f1 (t - 1) / t, with 6 of the 10 species in just one of 5 plots.
    record = json.loads(richness(CASES / "richness-samples-in-rows.csv", "--order", 1, "--json"))
    assert record["fits"][0]["abundance"] == pytest.approx(10 + 6 * 4 / 5)


@pytest.mark.parametrize("name", ["richness-count-vector.txt", "richness-large-count.csv"])
def test_counts_of_species(name):
    record = json.loads(richness(CASES / name, "--json"))
    assert (record["data"]["animals"], record["fits"][1]["abundance"]) == (8, 8 + 3**2 / 4)


def test_an_unclear_table_is_asked_about():
    path = CASES / "richness-r-write-table.txt"
    with pytest.raises(InputError, match="--species rows or --species columns"):
        richness(path)
    record = json.loads(richness(path, "--species", "rows", "--order", 1, "--json"))
    assert record["fits"][0]["abundance"] == pytest.approx(5 + 2 * 3 / 4)


def test_no_estimate_is_explained():
    assert "at least two" in richness("--frequencies", "1,0,0,0,0,0,0", "--occasions", 18)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either a file or --frequencies"),
        (("a.csv", "--frequencies", "3,2"), "either a file or --frequencies"),
        (("--frequencies", "3,two"), "must be numbers"),
        (("--frequencies", "3", "--pooled-tail"), "before the tail"),
        (("--frequencies", "3,2,1", "--occasions", 2), "only 2 occasions"),
        (("--frequencies", "3,2", "--sheet", "a"), "--sheet"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        richness(*arguments)
