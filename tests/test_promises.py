"""What each release promised still holds: its Python names, commands, JSON fields and saved studies."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from releases import record

import jaxcap as jc
from jaxcap.io.options import Options
from jaxcap.simulation.run import workers
from jaxcap.simulation.run.jobs import make_jobs
from jaxcap.simulation.scenarios.study import read_study

RELEASES = sorted(path.parent for path in Path(record.__file__).parent.glob("*/interface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
pytestmark = [
    pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name),
    pytest.mark.filterwarnings("ignore:.*was begun by another build"),
]


def promised(release, part):
    return json.loads((release / "interface.json").read_text())[part]


def assert_takes(function, old):
    """Every call that the old signature allowed is allowed still, and has the same defaults."""
    new = record.parameters(function)
    places = [[name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new)]
    assert places[1][: len(places[0])] == places[0], function
    defaults = {name: default for name, kind, default in new if not kind.startswith("VAR")}
    takes_any = any(kind == "VAR_KEYWORD" for _, kind, _ in new)
    named = {name: default for name, kind, default in old if not kind.startswith("VAR")}
    for name, default in named.items():
        assert name in defaults or takes_any, (function, name)
        assert default in (None, defaults.get(name, default)), (function, name)
    assert [name for name, default in defaults.items() if default is None and name not in named] == []


def assert_has(kind, old):
    assert sorted(old.keys() - record.members(kind).keys()) == [], kind
    for name, arguments in old.items():
        if arguments:
            assert_takes(inspect.getattr_static(kind, name), arguments)


def test_names_and_arguments(release):
    for name, arguments in promised(release, "arguments").items():
        assert name in jc.__all__
        # An enum's signature is Python's own, and a fit could be made only from private parts.
        if arguments and name not in ("Status", "Fit"):
            assert_takes(getattr(jc, name), arguments)
    for name, members in promised(release, "members").items():
        assert_has(getattr(jc, name), members)
    assert set(promised(release, "reading")) <= vars(Options()).keys()


def test_options_that_are_passed_on(release, mice):
    options = {"se": "auto", "resamples": 9, "interval": "wald", "level": 0.9, "seed": 1, "overdispersion": 2}
    alone = jc.fit(mice, "huggins ~ 1", **options)
    assert jc.compare(mice, ["huggins ~ 1"], **options)[0].interval() == alone.interval()
    assert jc.fit_groups(mice, "huggins ~ 1", "sex", **options).level == 0.9


def test_attributes_of_results(release):
    results = record.returned()
    for name, members in promised(release, "returned").items():
        assert_has(type(results[name]), members)


def test_commands_and_flags(release):
    now = record.flags()
    for command, flags in promised(release, "flags").items():
        assert {word: now[command].get(word) for word in flags} == flags


@pytest.mark.parametrize("command", record.COMMANDS)
def test_json_fields(release, command):
    now = record.json_fields(command, release / "study.toml")
    assert sorted(set(promised(release, "json")[command]) - now) == []


def test_study_files(release):
    assert len(make_jobs(read_study(release / "every-key.toml"))) == 18


def run_saved(release, name, out):
    if name == "saved":
        return jc.simulate(release / "study.toml", out=out, chunk=8)
    return jc.simulate(record.OWN_SCENARIO, record.own_method(), 16, out=out, chunk=8)


def assert_as_released(table, released, columns):
    pd.testing.assert_frame_equal(
        table[columns].fillna(0), released[columns].fillna(0), rtol=1e-9, atol=1e-9, check_dtype=False
    )


@pytest.mark.parametrize("name", ["saved", "saved-own"])
def test_a_saved_study_opens_whole(release, name, tmp_path, monkeypatch):
    out = shutil.copytree(release / name, tmp_path / name)
    before = {path.name: path.read_bytes() for path in out.glob("*.npz")}
    if name == "saved":
        monkeypatch.setattr(workers, "compute", None)
    released = pd.read_csv(release / f"{name}.csv")
    # The kind of interval is a label that the running version gives.
    assert_as_released(run_saved(release, name, out), released, released.columns.drop("interval"))
    assert {path.name: path.read_bytes() for path in out.glob("*.npz")} == before


@pytest.mark.parametrize("name", ["saved", "saved-own"])
def test_an_unfinished_study_goes_on(release, name, tmp_path):
    out = shutil.copytree(release / name, tmp_path / name)
    (out / "chunk-0-8-16.npz").unlink()
    table, released = run_saved(release, name, out), pd.read_csv(release / f"{name}.csv")
    assert (out / "chunk-0-8-16.npz").exists()
    assert (table["replicates"] == 16).all()
    assert_as_released(table[1:], released[1:], ["mean", "coverage"])


def test_a_study_saved_with_the_old_auto_goes_on_with_blend(release, tmp_path):
    out, released = (
        shutil.copytree(release / "saved-auto", tmp_path / "out"),
        pd.read_csv(release / "saved-auto.csv"),
    )
    columns = ["mean", "sd", "mean_se", "mean_trap_response"]
    for missing in ("chunk-0-8-16.npz", "chunk-0-0-8.npz"):
        (out / missing).unlink()
        with pytest.warns(UserWarning, match="'auto' is what is now 'blend'"):
            table = jc.simulate(release / "auto.toml", out=out, chunk=8)
        # Solvers now stop at other points within their tolerance.
        np.testing.assert_allclose(table[columns], released[columns], rtol=1e-6)
        assert table["method"].tolist() == ["auto"]
