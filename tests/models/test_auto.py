"""The recommended estimate."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, logsumexp
from support import histories

import jaxcap as jc
from jaxcap.data import rows


def drawn(size, occasions, first, again=None, seed=0, **covariates):
    """`first` and `again` broadcast to animals by occasions."""
    rng, caught = np.random.default_rng(seed), np.zeros((size, occasions), int)
    first, again = (np.broadcast_to(p, caught.shape) for p in (first, first if again is None else again))
    for j in range(occasions):
        caught[:, j] = rng.random(size) < np.where(caught.any(1), again[:, j], first[:, j])
    table = pd.DataFrame(caught, columns=[f"y{j + 1}" for j in range(occasions)]).assign(**covariates)
    return jc.read(table[caught.any(1)])


def sampled_posterior(data, draws=300_000):
    """Importance sampling from the manual's priors, in plain NumPy: N, and whether each draw has t, b and h."""
    rng, y, counts = np.random.default_rng(1), data.histories, data.counts
    t, normal = y.shape[1], lambda *shape: rng.normal(size=(draws, *shape))
    kind, has_b, has_h = (
        rng.choice(3, draws, p=[0.55, 0.38, 0.07]),
        rng.random(draws) < 0.5,
        rng.random(draws) < 0.5,
    )
    trend = (np.arange(t) - (t - 1) / 2) / np.arange(t).std()
    time = 0.5 * (np.array([0, 1, 0.2])[kind, None] * normal(t) + (kind == 2)[:, None] * normal(1) * trend)
    centres, widths = 0.3 * np.array([[0.8, 1.65, 2.7, 3.9, 5.5], [0.32, 0.43, 0.53, 0.67, 0.88]])
    mass = np.gradient(centres) * np.exp(-centres / 0.3)
    band = rng.choice(5, draws, p=mass / mass.sum())
    sigma, beta = has_h * (centres[band] + widths[band] * normal()), has_b * 0.9 * normal()
    u, w = np.polynomial.hermite_e.hermegauss(9)
    skew = -0.04 + 0.1 * normal(1)
    own = sigma[:, None] * (u + skew * (u**2 - 1)) / np.sqrt(1 + 2 * skew**2)
    base = (logit(0.2) + 1.2 * normal(1) + time)[:, :, None]
    first = expit(base + own[:, None])
    again = expit(base + (beta[:, None] + own * (1 + (0.2 + 0.3 * normal(1)) * beta[:, None]))[:, None])
    seen = 1 - (1 - first).prod(1) @ w / w.sum()
    loglik = -counts.sum() * np.log(seen)
    for row, count in zip(y, counts, strict=True):
        p = np.where((row.cumsum() - row > 0)[:, None], again, first)
        loglik += count * np.log(np.where(row[:, None] > 0, p, 1 - p).prod(1) @ w / w.sum())
    chosen = rng.choice(draws, 100_000, p=np.exp(loglik - logsumexp(loglik)))
    size = counts.sum() + rng.negative_binomial(counts.sum(), seen[chosen])
    hidden = 0.1 * np.abs(sigma[chosen]) * rng.exponential(size=len(size)) * (rng.random(len(size)) < 0.5)
    return size, hidden, [flags[chosen].mean() for flags in (kind > 0, has_b, has_h)]


@pytest.mark.slow
def test_the_laplace_approximation_against_a_sampler():
    data = histories("1000x5 0100x4 0010x3 0001x3 1100x2 0110x2 1010 0101 0011x2 1110 1011 0111 1111")
    size, hidden, probabilities = sampled_posterior(data)
    fit = jc.fit(data)
    names = [f"{effect}_probability" for effect in ("time", "response", "heterogeneity")]
    assert [fit.details[name] for name in names] == pytest.approx(probabilities, abs=0.03)
    assert fit.abundance == pytest.approx(np.mean(1 / size) / np.mean(1 / size**2.0), rel=0.03)
    # Laplace's normal has lighter tails than the posterior, which shows most at the upper limit.
    assert fit.interval() == pytest.approx(np.quantile(size * (1 + hidden), [0.025, 0.975]), rel=0.1)


@pytest.mark.parametrize(
    ("first", "again", "model"),
    [(0.25, 0.25, 0), ([0.15, 0.3, 0.25, 0.35, 0.2, 0.25], None, 1), (0.25, 0.12, 2), (0.25, 0.45, 2)],
)
def test_with_many_animals_it_finds_the_model_and_the_size(first, again, model):
    fit = jc.fit(drawn(10_000, 6, first, again))
    lower, upper = fit.interval()
    assert lower < 10_000 < upper < lower + 1200
    assert np.argmax(fit.details["weights"]) == model
    assert fit.details["trap_response"] == (model == 2)
    assert fit.details["parts"][model] == pytest.approx(fit.abundance, rel=0.02)


def test_a_rising_trend_is_not_taken_for_a_trap_response():
    advice = jc.compare(drawn(1000, 6, np.linspace(0.1, 0.4, 6)), "auto").recommendation
    assert advice.fit.details["response_probability"] < 0.3
    assert "strong evidence for changes in catchability with time" in str(advice)


def test_trap_shyness_is_named():
    advice = jc.compare(drawn(1000, 6, 0.35, 0.15), "auto").recommendation
    assert "animals became trap-shy" in str(advice)
    assert advice.trusted and advice.headline.startswith("Recommended estimate")


def test_a_covariate_is_used_only_where_the_evidence_favours_it():
    weight, age = np.random.default_rng(5).normal(size=(2, 1000))
    data = drawn(1000, 6, expit(-1.5 + weight)[:, None], weight=weight, age=age)
    advice, peer = jc.compare(data, "auto").recommendation, jc.fit(data, "huggins ~ weight")
    assert advice.fit.details["covariates"] == [True, False]
    assert advice.fit.abundance == pytest.approx(peer.abundance, rel=0.04)
    assert "varies with weight, which the estimate uses" in str(advice)
    assert jc.fit(data, "auto(covariates=false)").details["sigma"] > 3 * advice.fit.details["sigma"]


@pytest.mark.slow
def test_neither_the_order_of_rows_nor_the_names_of_levels_matter():
    rng = np.random.default_rng(0)
    weight, habitat = rng.integers(12, 29, 300), rng.integers(3, size=300)
    p = expit(-1.3 + 0.15 * (weight - 20) + 0.7 * (habitat - 1))[:, None]
    first, second = (
        drawn(300, 5, p, weight=weight, habitat=np.array(list(x))[habitat]) for x in ("abc", "zab")
    )
    assert jc.fit(first).details["covariates"] == [True, True]
    assert jc.fit(second).abundance == pytest.approx(jc.fit(first).abundance, rel=1e-6)
    data = drawn(300, 5, p, weight=weight)
    orders = (rng.permutation(len(data.counts)) for _ in range(8))
    sizes = [jc.fit(rows.select(data, order)).abundance for order in orders]
    assert sizes == pytest.approx([jc.fit(data).abundance] * 8, rel=1e-6)


@pytest.mark.slow
def test_a_study_classes_the_animals_as_a_single_fit_does():
    scenario = {
        "size": 400,
        "occasions": 5,
        "covariates": {"w": {"normal": [0, 1]}},
        "logit": {"intercept": -1.5, "w": 1.2},
    }
    table = jc.simulate(scenario, "auto", 4, per_replicate=True)
    alone = [jc.fit(jc.draw(scenario, replicate=j)).abundance for j in range(4)]
    assert table["abundance"].tolist() == pytest.approx(alone, rel=1e-6)


def test_counts_deny_no_response_that_they_cannot_weigh():
    # Drawn with both a trap response and heterogeneity.
    data = jc.counts(
        caught=[353, 421, 485, 532, 530, 628],
        new=[353, 239, 201, 152, 108, 111],
        frequencies=[336, 307, 233, 171, 86, 31],
    )
    text = str(jc.compare(data, "auto").recommendation)
    assert "cannot allow for a trap response" in text and "against a trap response" not in text


def test_summary_counts_give_what_their_histories_do_under_the_models_they_suffice_for():
    data = drawn(150, 6, np.random.default_rng(2).beta(2, 5, (150, 1)))
    summary = jc.summarise(data)
    by_occasion = {"caught": summary.caught, "recaptured": summary.recaptured}
    for counts, same in [
        (jc.counts(frequencies=summary.frequencies, occasions=6), "auto(time=0, response=0)"),
        (jc.counts(**by_occasion), "auto(heterogeneity=0)"),
    ]:
        fit, expected = jc.fit(counts), jc.fit(data, same)
        assert (fit.abundance, *fit.interval()) == pytest.approx(
            (expected.abundance, *expected.interval()), rel=2e-3
        )


def test_lists_give_one_answer_in_any_order():
    data = replace(
        histories("111x9 110x60 101x22 011x30 100x300 010x250 001x120"),
        occasion_names=("clinic", "police", "shelter"),
    )
    fit, reversed_ = jc.fit(data), jc.fit(replace(data, histories=data.histories[:, ::-1]))
    assert (fit.abundance, *fit.interval()) == pytest.approx(
        (reversed_.abundance, *reversed_.interval()), rel=1e-6
    )
    assert "lists with no order" in " ".join(fit.notes)
    assert (
        fit.details["response_probability"]
        == 0
        < jc.fit(data, "auto(ordered=true)").details["response_probability"]
    )


def test_a_bootstrap_does_not_narrow_it(mice):
    fit = jc.fit(mice, se="bootstrap")
    assert (fit.interval(), fit.interval_kind) == (jc.fit(mice).interval(), "posterior")
    assert "No bootstrap" in " ".join(fit.notes)


def test_the_priors_can_be_changed():
    data = drawn(100, 5, 0.2)
    plain, varied, hidden = (
        jc.fit(data, f"auto{options}") for options in ("", "(heterogeneity=0.8)", "(hidden=1)")
    )
    assert varied.abundance > plain.abundance == pytest.approx(hidden.abundance)
    assert hidden.interval()[1] > plain.interval()[1]
    with pytest.raises(jc.InputError, match="must be a number from 0 to 5"):
        jc.fit(data, "auto(time=-1)")
    with pytest.raises(jc.InputError, match="no priors to set"):
        jc.fit(jc.dataset("eagles"), "auto(time=1)")


def test_it_is_pure(x64):
    data = jc.Captures(*(lambda rows: (rows.histories, rows.counts))(drawn(60, 4, 0.3)))
    method, factors = jc.resolve("auto", data), np.array([[1.0], [3.0]])
    found = jax.jit(jax.vmap(lambda counts: method.fit(data.with_counts(counts)).abundance))(
        factors * data.counts
    )
    expected = [jc.fit(data.with_counts(factor * data.counts)).abundance for factor in (1, 3)]
    assert np.asarray(found) == pytest.approx(expected, rel=1e-5)


def test_no_recaptures_no_recommendation():
    advice = jc.compare(histories("100x5 010x4 001x6"), ["auto"]).recommendation
    assert (advice.fit.status, advice.trusted) == ("no-finite-estimate", False)
    assert "15, is a lower limit" in str(advice)


@pytest.mark.parametrize(
    ("data", "method"),
    [
        (lambda: histories("11x5 10x15 01x10"), "chapman"),
        (lambda: jc.counts(removals=[37, 31, 9, 21, 12]), "removal"),
        (lambda: jc.dataset("eagles"), "resight(admissible=true)"),
        (lambda: jc.counts(frequencies=[30, 12, 5]), "blend"),
    ],
)
def test_other_data_get_their_own_method(data, method):
    assert jc.fit(data()).abundance == jc.fit(data(), method).abundance


@pytest.mark.parametrize(
    ("data", "doubt"),
    [
        (jc.counts(caught=[10, 8, 9], recaptured=[0, 1, 4]), "Too few animals were recaptured (5)"),
        (histories("100x4 010x3 001x4 110x2 011 111"), "Too few animals were recaptured (4)"),
        (histories("1000x9 0100x8 0010x9 0001x7 1010"), "rests more on the priors"),
        (
            histories("110000x60 011000x60 101000x60 000110x60 000011x60 000101x60"),
            "No model of the set fits",
        ),
        (jc.counts(removals=[200, 20, 90]), "do not decline"),
        (jc.dataset("eagles"), "too wide"),
    ],
)
def test_poor_data_are_not_trusted(data, doubt):
    advice = jc.compare(data, ["auto"]).recommendation
    assert not advice.trusted and advice.headline.startswith("Rough estimate only")
    assert doubt in str(advice)


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        # Half the animals leave after three occasions, and the other half then arrive.
        (histories("110000x20 011000x20 101000x20 000110x20 000011x20 000101x20"), "closure tests fail"),
        (jc.dataset("rabbits"), "could not be tested"),
    ],
)
def test_broken_or_untested_assumptions_are_named(data, warning):
    assert warning in str(jc.compare(data, "auto").recommendation)


def test_the_plot_holds_the_probability_that_the_interval_claims():
    fit = jc.fit(drawn(400, 6, 0.2))
    (figure,) = fit.fitted.method.figures(fit)
    inside, outside = (sum(bar.get_height() for bar in bars) for bars in figure.draw().containers)
    assert 0.95 <= inside < inside + outside == pytest.approx(0.994, abs=0.006)


@pytest.mark.slow
def test_populations_of_known_size_are_covered(reference):
    index = pd.read_csv(reference / "known/INDEX.csv").query("kind == 'histories'")
    limits = np.array([jc.fit(reference / "known" / name).interval() for name in index.file])
    assert len(index) == 12
    assert ((limits[:, 0] <= index.true_N) & (index.true_N <= limits[:, 1])).sum() >= 10


def test_cases_that_misled_the_blend(reference):
    shy, rising = (
        jc.compare(reference / f"cases/{name}.csv", "auto").recommendation
        for name in ("trap-shy", "rising-catchability")
    )
    assert shy.fit.abundance == pytest.approx(300, rel=0.15)
    assert "trap-shy" in str(shy)
    assert "strong evidence for a trap response" not in str(rising)
