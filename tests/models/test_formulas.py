import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import jaxcap as jc


@pytest.fixture
def table(deermice_path):
    return pd.read_csv(deermice_path)


@pytest.mark.parametrize(
    ("formula", "labels"),
    [
        ("sex * b", "intercept sex[m] b sex[m]:b"),
        ("0 + sex", "sex[f] sex[m]"),
        ("sex:weight", "intercept sex[f]:weight sex[m]:weight"),
        ("(sex + age)^2", "intercept sex[m] age[y] sex[m]:age[y]"),
        ("sex * age - sex:age", "intercept sex[m] age[y]"),
        ("C(weight > 15) + trend", "intercept weight>15[1] trend"),
    ],
)
def test_columns(mice, formula, labels):
    found = jc.fit(mice, f"huggins ~ {formula}").parameters.index
    assert [label.replace(" ", "") for label in found] == labels.split()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("sex:age", "sex * age"),
        ("0 + t", "t"),
        ("scale(weight)", "weight"),
        ("log(sqrt(weight))", "log10(weight)"),
    ],
)
def test_the_same_model_written_two_ways(mice, one, other):
    first, second = jc.fit(mice, f"huggins ~ {one}"), jc.fit(mice, f"huggins ~ {other}")
    assert (first.abundance, first.se, first.aic) == pytest.approx((second.abundance, second.se, second.aic))


def test_scale_divides_by_the_standard_deviation(mice, table):
    slopes = [
        jc.fit(mice, f"huggins ~ {term}").parameters.estimate[term] for term in ("scale(weight)", "weight")
    ]
    assert slopes[0] / slopes[1] == pytest.approx(table.weight.std())


@pytest.mark.parametrize("term", ["`Poids à vif`", "Q('Poids à vif')", "poids_a_vif", "I(`Poids à vif` / 2)"])
def test_names_with_spaces_and_accents(table, term):
    fit = jc.fit(table.rename(columns={"weight": "Poids à vif"}), f"huggins ~ sex + age + {term} + b")
    assert fit.abundance == pytest.approx(47.1448, abs=5e-5)


def test_a_covariate_named_like_a_model_term(table):
    data = jc.read(table.rename(columns={"weight": "b"}))
    with pytest.raises(jc.InputError, match=r"clashes.*Q\('b'\).*term\(b\)"):
        jc.fit(data, "huggins ~ b")
    assert jc.fit(data, "huggins ~ sex + age + Q('b') + term(b)").abundance == pytest.approx(
        47.1448, abs=5e-5
    )


def test_a_blank_covariate_is_refused_only_where_it_is_used(table, tmp_path):
    table.loc[[2, 9], "weight"] = np.nan
    table.to_csv(tmp_path / "blank.csv", index=False)
    data = jc.read(tmp_path / "blank.csv")
    with pytest.raises(jc.InputError, match="'weight' is blank in rows 4, 11"):
        jc.fit(data, "huggins ~ log(weight)")
    assert jc.fit(data, "huggins ~ sex").seen == 38


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('pathlib').Path({path!r}).touch()",
        "I(open({path!r}, 'w'))",
        "{{open({path!r}, 'w')}}",
        "log(weight, out=open({path!r}, 'w'))",
        "I([open({path!r}, 'w') for _ in 'x'])",
        "weight.tofile({path!r})",
    ],
)
def test_a_formula_is_never_run(mice, tmp_path, formula):
    with pytest.raises(jc.InputError):
        jc.fit(mice, "huggins ~ " + formula.format(path=str(tmp_path / "ran")))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("hugins ~ b", "Did you mean 'huggins'"),
        ("huggins ~ wieght", "Did you mean 'weight'"),
        ("huggins ~", "Nothing follows"),
        ("huggins ~ b +", "Cannot read the formula"),
        ("huggins ~ 0", "no terms"),
        ("huggins(order=2) ~ b", "no option 'order'"),
        ("huggins ~ log(weight - 10)", "not a finite number in rows"),
        ("huggins ~ log(sex)", "not a number"),
        ("huggins ~ h * b", "not in interactions"),
        ("huggins ~ (sex + age + weight)^40", "expands to more than"),
        ("huggins ~ " + "*".join(f"x{i}" for i in range(40)), "expands to more than"),
        ("huggins ~ t * C(weight) * C(weight + 1)", "parameters; the limit"),
    ],
)
def test_mistakes_get_a_message(mice, method, message):
    with pytest.raises(jc.InputError, match=message):
        jc.fit(mice, method)


WORDS = [
    *"tbh+-*:/^()(),.~|`'\"{}[]=<%\\ 012\n\x00é",
    "**",
    "sex",
    "weight",
    "log(",
    "I(",
    "C(",
    "Q('",
    "1e999",
    "in",
    "term(",
]


@settings(max_examples=1500)
@given(
    st.sampled_from(["huggins ~ ", "huggins", "loglinear ~ ", "ee ~ ", ""]),
    st.lists(st.sampled_from(WORDS), max_size=9),
)
def test_fuzzed_methods_raise_only_input_errors(mice, head, words):
    text = head + "".join(words)
    try:
        assert jc.resolve(text, mice).name == text.strip()
    except jc.InputError as error:
        assert str(error)


def test_a_total_of_captures_is_no_covariate(table):
    data = jc.read(table.assign(Total=table.iloc[:, :6].sum(axis=1)))
    with pytest.raises(jc.InputError, match="number of captures"):
        jc.fit(data, "huggins ~ Total")
    assert "huggins ~ sex + age + weight" in data.default_methods()
