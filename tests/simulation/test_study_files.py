"""Reading and refusing studies. Nothing here compiles."""

from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from jaxcap import InputError
from jaxcap.models.bailey import scenarios
from jaxcap.simulation.run.jobs import make_jobs
from jaxcap.simulation.scenarios import trapping
from jaxcap.simulation.scenarios.process import numbers_and_key
from jaxcap.simulation.scenarios.study import read_study
from jaxcap.simulation.simulate import simulate

STUDIES = Path(__file__).parents[2] / "examples" / "studies"
PLAIN = {"size": 100, "occasions": 5, "p": 0.2}
LOGIT = {"size": 100, "occasions": 5, "covariates": {"sex": {"bernoulli": 0.5}}, "logit": {"sex": 1}}
TRIPLE = {"design": "triple", "size": 500, "released": [90, 90], "caught": [90, 90]}


@pytest.mark.parametrize(
    ("name", "results"),
    [("example", 4), ("covariates", 1), ("arnason", 18), ("burnham-overton", 384), ("chao", 80)],
)
def test_the_example_studies_are_valid(name, results):
    assert len(make_jobs(read_study(STUDIES / f"{name}.toml"))) == results


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (PLAIN | {"ocasions": 5}, "no key 'ocasions'. Did you mean 'occasions'"),
        ({"size": 100, "p": 0.2}, "occasions is missing"),
        (PLAIN | {"size": 10.5}, "size must be a whole number"),
        (PLAIN | {"size": True}, "size must be a whole number"),
        (PLAIN | {"p": float("nan")}, "p must be a number from 0 to 1"),
        (PLAIN | {"p": [0.1, 0.2]}, "Use time"),
        (PLAIN | {"p": {"betta": [1, 1]}}, "Did you mean 'beta'"),
        (PLAIN | {"p": {"beta": [0, 1]}}, "each value of beta"),
        (PLAIN | {"p": {"uniform": [0.4, 0.1]}}, "lowest, highest"),
        (PLAIN | {"p": {"mixture": {"p": [0.1, 0.2], "weights": [0.5, 0.6]}}}, "sum to 1"),
        (PLAIN | {"time": [1, 1]}, "a list of 5 numbers"),
        (PLAIN | {"response": 6}, "reaches 1.2"),
        (PLAIN | {"redraw": "no"}, "true or false"),
        (PLAIN | {"logit": {}}, "either p or logit"),
        (PLAIN | {"replicates": 5}, "belongs to the whole study"),
        (PLAIN | {"interval": "walt"}, "Did you mean 'wald'"),
        (PLAIN | {"level": 95}, "between 0 and 1"),
        (PLAIN | {"methods": ["jacknife"]}, "Did you mean 'jackknife'"),
        (PLAIN | {"methods": ["huggins ~ sex"]}, "no covariate 'sex'"),
        (PLAIN | {"methods": ["resight"], "name": "traps"}, "Scenario 'traps'.*needs sightings"),
        (PLAIN | {"methods": ["chao", "chao"]}, "listed twice"),
        (PLAIN | {"methods": [len]}, "each method must be"),
        (PLAIN | {"generator": "os.getcwd"}, "no key 'occasions'"),
        ({"size": 5, "generator": "os.getcwd"}, "a study file cannot hold one"),
        (PLAIN | {"size": 10**9, "occasions": 1000}, "the limit is 20,000,000"),
        (PLAIN | {"grid": {"size": list(range(1, 999)), "occasions": list(range(2, 99))}}, "limit is 10,000"),
        (PLAIN | {"grid": {"size": 5}}, "a list of the values to try"),
        (PLAIN | {"grid": {"size": [5, 5]}}, "2 scenarios are called"),
        (PLAIN | {"grid": {"sise": [5]}}, "Did you mean 'size'"),
        (LOGIT | {"logit": {"sx": 1}}, "Did you mean 'sex'"),
        (LOGIT | {"response": 2}, "as its term b"),
        (LOGIT | {"covariates": {"t": {"bernoulli": 0.5}}}, "cannot be called 't'"),
        ({"size": 50, "marked": 60, "sightings": 9}, "marked must be a whole number from 1 to 50"),
        ({"size": 50, "marked": 6, "sightings": 10**12}, "sightings must be"),
        ({"size": 50, "marked": 6, "caught": 9}, "design = 'direct' or 'positive'"),
        ({"design": "inverse", "size": 50, "marked": 6, "recaptured": 7}, "from 1 to 6"),
        (TRIPLE | {"released": [300, 300]}, "600 released animals"),
        (TRIPLE | {"design": "negative", "caught": 9, "days": [2, 1]}, "increasing order"),
        ([], "one or more"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(scenario, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario, "chao")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 0}, "replicates must be"),
        ({"seed": -1}, "seed must be"),
        ({"chunk": 0}, "chunk must be"),
        ({"client": 5}, "client must be"),
        ({"replicates": 10**8, "per_replicate": True}, "100,000,000 rows"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(PLAIN, "chao", **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed = ", "not valid TOML"),
        (b"\xff\xfe", "UTF-8"),
        (b"seed = " + b"[" * 5000, "not valid TOML"),
        (b"#" * 2_000_000, "at most 1 MB"),
        (b"seeds = 1", "Did you mean 'seed'"),
        (b"", "scenario is missing"),
        (b"[[scenario]]\nsize = 9\noccasions = 3\np = 0.5", "methods is missing"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_by_name(tmp_path, content, message):
    path = tmp_path / "study.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        read_study(path)


KEYS = st.sampled_from(
    [*trapping.KEYS, *scenarios.TRIPLE.keys, "beta", "mixture", "sex", "t", "grid", "name"]
)
VALUES = st.recursive(
    st.integers(-1, 9) | st.floats() | st.booleans() | st.text(max_size=3) | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=60)
@given(st.sampled_from([PLAIN, LOGIT, TRIPLE]), st.dictionaries(KEYS, VALUES, min_size=1, max_size=2))
def test_any_value_is_used_or_refused(scenario, changes):
    try:
        study = read_study(scenario | changes, methods="chao")
    except InputError:
        return
    assert numbers_and_key(study.scenarios[0].process, 1)[0]["size"] >= 1


def test_a_grid_reaches_into_tables():
    grid = {"size": [50, 60], "logit": {"b": [0, 0.5]}}
    scenarios = read_study(LOGIT | {"name": "g", "grid": grid}, methods="chao").scenarios
    assert [scenario.name for scenario in scenarios[1:3]] == [
        "g, size=50, logit.b=0.5",
        "g, size=60, logit.b=0",
    ]
    by_hand = read_study(LOGIT | {"size": 60, "logit": {"b": 0.5, "sex": 1}}, methods="chao")
    assert scenarios[3].process == by_hand.scenarios[0].process


def test_arguments_replace_the_top_level_and_a_scenario_keeps_its_own():
    study = read_study(STUDIES / "example.toml", replicates=7, methods="chao", seed=None)
    assert (study.replicates, study.seed) == (7, 1)
    assert [list(scenario.methods) for scenario in study.scenarios[::2]] == [["chao"], ["resight"]]
