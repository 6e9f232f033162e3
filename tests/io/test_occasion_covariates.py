import numpy as np
import pandas as pd
import pytest

import jaxcap as jc

WIDE = "y1,y2,y3,a1,a2,a3,r1,r2,r3\n1,0,1,5,6,7,0,4,2\n0,0,0,1,1,1,0,4,2\n0,1,1,8,9,7,0,4,2\n"


@pytest.mark.parametrize(
    "given",
    [
        {"rain": [0, 4, 2]},
        {"rain": ["r1", "r2", "r3"]},
        "rain=0,4,2",
        ["rain=r1:r3"],
        pd.DataFrame({"occasion": [3, 1, 2], "rain": [2, 0, 4]}),
        pd.DataFrame({"name": ["y2", "y1", "y3"], "rain": [4, 0, 2]}),
    ],
)
def test_a_value_for_each_occasion(given, read):
    assert {k: list(v) for k, v in read(WIDE, occasion_covariates=given).occasion_covariates.items()} == {
        "rain": [0, 4, 2]
    }


def test_a_file_with_a_row_for_each_occasion(read, tmp_path):
    (tmp_path / "weather.csv").write_text("night;rain;moon\n1;0,5;new\n2;4;full\n3;2;new\n")
    data = read(WIDE, occasion_covariates=str(tmp_path / "weather.csv"))
    assert list(data.occasion_covariates["rain"]) == [0.5, 4, 2]
    assert (list(data.occasion_covariates["moon"]), data.levels["moon"]) == ([1, 0, 1], ("full", "new"))


@pytest.mark.parametrize("given", ["a1:a3", np.array([[5, 6, 7], [1, 1, 1], [8, 9, 7]])])
def test_a_value_for_each_animal_and_occasion(given, read):
    assert read(WIDE, occasion_covariates={"mass": given}).covariates["mass"].tolist() == [
        [5, 6, 7],
        [8, 9, 7],
    ]


def test_a_long_table_shows_which_columns_belong_to_occasions(read):
    data = read("id,occasion,rain\na,1,0\nb,1,0\na,2,4\n")
    assert not data.covariates and list(data.occasion_covariates["rain"]) == [0, 4]


def test_a_long_table_needs_every_animal_on_every_occasion(read, refusal):
    content = "id,occasion,caught,mass\na,1,1,5\na,2,0,6\nb,2,1,9\n"
    assert "every occasion" in refusal(content, occasion_covariates="mass")
    assert read(content + "b,1,0,8\n", occasion_covariates="mass").covariates["mass"].tolist() == [
        [5, 6],
        [8, 9],
    ]


@pytest.mark.parametrize(
    ("given", "message"), [("rain=1,2", "2 values for 3"), ("rain=1,2,x", "'x'"), ("gone.csv", "neither")]
)
def test_bad_values_are_refused(given, message, read):
    with pytest.raises(jc.InputError, match=message):
        read(WIDE, occasion_covariates=given)
