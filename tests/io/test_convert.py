import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxcap as jc
from jaxcap.cli.main import app
from jaxcap.io.saving import atomic_file

LOG = "ring no,when,sex,mass\nb,2,m,11.5\na,1,f,10\nb,3,m,12.5\n"
FLAGS = ["--id", "ring no", "--occasion", "when", "--varying", "mean"]


@pytest.fixture
def convert(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(LOG)
    return lambda *words: CliRunner().invoke(
        app, ["convert", "log.csv", *words, *FLAGS], catch_exceptions=False
    )


def test_to_a_wide_table(convert, tmp_path):
    assert "Wrote 2 animals" in convert("wide.csv").stdout
    assert (tmp_path / "wide.csv").read_text() == "id,y1,y2,y3,sex,mass\nb,0,1,1,m,12\na,1,0,0,f,10\n"


def test_to_mark(convert, tmp_path):
    assert "2 group(s) (f, m)" in convert("mice.inp", "--by", "sex").stderr
    records = (tmp_path / "mice.inp").read_text().splitlines()[1:]
    assert records == ["/* b */ 011 0 1 12;", "/* a */ 100 1 0 10;"]


def test_no_line_is_too_long_for_mark(tmp_path):
    rain = [j + 0.123456789 for j in range(18)]
    data = jc.read(["10" * 9, "01" * 9], occasion_covariates={"rain at night": rain, "wind": rain[::-1]})
    jc.write(data, tmp_path / "out.inp")
    assert max(map(len, (tmp_path / "out.inp").read_text().splitlines())) <= 240
    assert list(jc.read(tmp_path / "out.inp").occasion_covariates["rain at night"]) == rain


def test_the_input_is_never_overwritten(convert, tmp_path):
    (tmp_path / "link.csv").symlink_to("log.csv")
    for name in ("log.csv", "./log.csv", "link.csv"):
        with pytest.raises(jc.InputError, match="never overwritten"):
            convert(name, "--overwrite")
    assert (tmp_path / "log.csv").read_text() == LOG


def test_another_file_is_replaced_only_on_request(convert, tmp_path):
    (tmp_path / "out.csv").write_text("precious")
    with pytest.raises(jc.InputError, match="--overwrite"):
        convert("out.csv")
    assert convert("out.csv", "--overwrite").exit_code == 0


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(jc.InputError, match="No space"), atomic_file(tmp_path / "out.csv") as file:
        file.write("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_is_not_exported_as_a_formula(tmp_path):
    table = pd.DataFrame({"id": ["=1+1", "-7"], "y1": 1, "y2": 1, "@site": ["+a", "b"], "x": [-1.5, 2]})
    jc.write(table, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "id,y1,y2,'@site,x\n'=1+1,1,1,'+a,-1.5\n-7,1,1,b,2\n"
    assert jc.read(tmp_path / "out.csv").levels == {"@site": ("+a", "b")}


def test_what_mark_cannot_hold_is_noted(tmp_path):
    table = pd.DataFrame({"y1": 1, "y2": 1, "mass": [1, None], "age": ["a", "y"]})
    notes = " ".join(jc.write(table, tmp_path / "out.inp"))
    assert "'mass' was not written" in notes and "'age_y'" in notes
    with pytest.raises(jc.InputError, match="blank in row 2"):
        jc.write(table, tmp_path / "out.inp", by="mass")
