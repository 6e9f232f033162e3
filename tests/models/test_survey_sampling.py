"""The samplers for surveys against their exact distributions, and the bootstraps that share their draws."""

from functools import partial

import jax
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import jaxcap as jc
from jaxcap.engine.uncertainty.bootstrap import bootstrap
from jaxcap.models.bailey import simulate as surveys
from jaxcap.models.bailey.read import jackson_negative, jackson_positive, triple_catch
from jaxcap.models.resight.estimator import distinct_animals
from jaxcap.models.resight.simulate import sample_sightings
from jaxcap.runtime.kernels import run

DRAWS = 4000
pytestmark = pytest.mark.usefixtures("x64")


def _draw(sampler, *numbers):
    return jax.vmap(lambda key: sampler(key, *numbers))(jax.random.split(jax.random.key(1), DRAWS))


def draw(sampler, *numbers):
    return run(_draw, (sampler,), *(np.asarray(x, float) for x in numbers), once=True)


def assert_follows(values, pmf):
    """By Pearson's test, with sparse cells pooled."""
    observed = np.bincount(values.astype(int), minlength=300)
    expected = DRAWS * pmf(np.arange(observed.size))
    assert not observed[expected == 0].any()
    full = expected > 5
    rest = (observed[~full].sum() - expected[~full].sum()) ** 2 / (expected[~full].sum() + 1)
    statistic = ((observed[full] - expected[full]) ** 2 / expected[full]).sum() + rest
    assert stats.chi2.sf(statistic, full.sum()) > 1e-3


def occupancy(animals, sightings):
    return lambda k: special.perm(animals, k) * special.stirling2(sightings, k) / float(animals) ** sightings


@pytest.mark.parametrize("numbers", [(50, 20, 15), (12, 9, 10), (10**7, 20_000, 5000), (8, 3, 8)])
def test_direct_sampling(numbers):
    assert_follows(draw(surveys.sample_direct, *numbers).recaptured, stats.hypergeom(*numbers).pmf)


def test_inverse_sampling():
    drawn = draw(surveys.sample_inverse, 50, 20, 5)
    assert_follows(drawn.caught - 5, stats.nhypergeom(50, 30, 5).pmf)


def test_sightings():
    sampler = partial(sample_sightings, capacity=256)
    drawn = draw(sampler, 50, 12, 100)
    assert (drawn.total == 100).all()
    assert_follows(drawn.marked, stats.binom(100, 12 / 50).pmf)
    assert drawn.frequencies.mean(0)[:6] == approx(12 * stats.binom.pmf(range(1, 7), 100, 1 / 50), abs=0.08)
    assert_follows(draw(sampler, 12, 12, 20).seen, occupancy(12, 20))


@pytest.mark.parametrize("numbers", [(12, 20), (1, 4), (5, 0), (40, 9)])
def test_distinct_animals(numbers):
    assert_follows(draw(distinct_animals, *numbers), occupancy(*numbers))


@pytest.mark.parametrize(
    ("sampler", "numbers", "marks"),
    [
        (surveys.sample_negative, ([200, 300], 100, 0.1, 2), [200 * np.exp(-0.2), 300 * np.exp(-0.4)]),
        (surveys.sample_positive, (300, [100, 100], 0.1, 2), [300 * np.exp(-0.2), 300 * np.exp(-0.4)]),
        (
            surveys.sample_triple,
            ([300, 200], [100, 100], 0.1, 0.2, [2, 3]),
            [300 * np.exp(-0.4), 300 * np.exp(-0.7), 200 * np.exp(-0.3)],
        ),
    ],
)
def test_designs_with_births_and_deaths(sampler, numbers, marks):
    for recaptured, marked in zip(draw(sampler, 1000, *numbers).recaptured.T, marks, strict=True):
        assert_follows(recaptured, stats.binom(100, marked / 1000).pmf)


@pytest.mark.parametrize(
    ("data", "method"),
    [
        (jc.counts(caught=[400, 300], recaptured=[0, 120]), "chapman"),
        (
            jackson_negative(
                released=[900, 800, 700], days=[1, 2, 4], caught=2000, recaptured=[300, 240, 150]
            ),
            "bailey",
        ),
        (jackson_positive(marked=900, caught=[2000, 2000], recaptured=[500, 400]), "bailey"),
        (
            triple_catch(
                released=[900, 800], caught=[900, 900], recaptured_second=200, recaptured_third=[150, 190]
            ),
            "bailey",
        ),
        (jc.sightings(900, [80, 70, 40, 20, 5]), "resight"),
    ],
)
@pytest.mark.slow
def test_bootstrap_agrees_with_the_formula_in_large_samples(data, method):
    fit, door = jc.fit(data, method), jc.resolve(method, data)
    drawn = run(lambda *x: bootstrap(door, 1000, *x, jax.random.key(1)), (), data, fit.abundance, once=True)
    assert drawn.failed == 0 and drawn.se == approx(fit.se, rel=0.1)
