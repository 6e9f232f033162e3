"""Draws against exact distributions, worked out here by other routes."""

from functools import partial
from itertools import product

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

from jaxcap.simulation.scenarios.process import numbers_and_key
from jaxcap.simulation.scenarios.study import read_study

pytestmark = pytest.mark.usefixtures("x64")
TIME = [0.9, 1.3, 0.5]


def world_of(**scenario):
    return read_study(scenario, methods="chao").scenarios[0].process


@partial(jax.jit, static_argnums=(0, 1))
def draw_many(sampler, count, numbers):
    keys = jax.random.split(jax.random.key(5), count)
    return jax.vmap(lambda key: sampler.assemble(numbers, sampler.draw(numbers, key, jax.random.key(6))))(
        keys
    )


def draws(process, count):
    return jax.device_get(draw_many(process.sampler, count, numbers_and_key(process, 1)[0]))


def chance(history, first, again):
    marked, result = False, 1.0
    for caught, p, c in zip(history, first, again, strict=True):
        result *= (c if marked else p) if caught else 1 - (c if marked else p)
        marked = marked or caught
    return result


def histories(occasions):
    return [history[::-1] for history in product((0, 1), repeat=occasions)]


def multiplied(history, p, time=TIME, response=1.5):
    return chance(history, np.minimum(p * np.array(time), 1), np.minimum(p * response * np.array(time), 1))


def tallied(data, size, columns=slice(None)):
    """Counts of each history on these occasions, over all data sets, the animals never seen included."""
    kept = data.histories[..., columns]
    codes = (kept @ 2 ** np.arange(kept.shape[-1])).astype(int)
    counts = np.bincount(codes.ravel(), data.counts.ravel(), 2 ** kept.shape[-1])
    counts[0] += size * len(data.counts) - data.counts.sum()
    return counts


def assert_fits(counts, chances):
    assert stats.chisquare(counts, counts.sum() * np.divide(chances, np.sum(chances))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("p", "density", "top"),
    [
        ({"beta": [2, 10]}, stats.beta(2, 10).pdf, 1),
        ({"beta": [0.5, 0.5]}, stats.beta(0.5, 0.5).pdf, 1),
        ({"uniform": [0, 0.4]}, lambda p: 2.5, 0.4),
        ({"logit_normal": [-1, 1.5]}, lambda p: stats.norm.pdf(special.logit(p), -1, 1.5) / p / (1 - p), 1),
    ],
)
def test_chances_of_histories_are_the_integrals_over_p(p, density, top):
    cells = numbers_and_key(world_of(size=9, occasions=3, p=p, time=TIME, response=1.5), 1)[0]["cells"]

    def integrand(angle):
        # p = sin² removes the poles of beta(0.5, 0.5).
        value = np.sin(angle) ** 2
        return np.array([multiplied(h, value) for h in histories(3)]) * density(value) * np.sin(2 * angle)

    *kinks, end = np.arcsin(np.sqrt([1 / 1.95, 1 / 1.3, top]))
    exact, _ = integrate.quad_vec(integrand, 0, end, epsabs=1e-10, points=kinks)
    np.testing.assert_allclose(cells, exact, atol=1e-9)


@pytest.mark.parametrize("shape", [(0.1364, 1), (1, 1), (9, 91)])
def test_classes_give_the_beta_binomial_on_many_occasions(shape):
    numbers, _ = numbers_and_key(world_of(size=9, occasions=100, p={"beta": shape}), 1)
    weights, times = np.diff(numbers["cumulative"], prepend=0), np.arange(101)
    found = stats.binom.pmf(times[:, None], 100, numbers["own"][None, :]) @ weights
    np.testing.assert_allclose(found, stats.betabinom.pmf(times, 100, *shape), atol=1e-10)


def test_cells_are_drawn_from_a_mixture():
    mixture = {"mixture": {"p": [0.1, 0.5], "weights": [0.7, 0.3]}}
    data = draws(world_of(size=50, occasions=3, p=mixture, time=TIME, response=1.5), 2000)
    exact = [0.7 * multiplied(history, 0.1) + 0.3 * multiplied(history, 0.5) for history in histories(3)]
    assert_fits(tallied(data, 50), exact)
    assert data.counts.sum(1).var() == pytest.approx(50 * exact[0] * (1 - exact[0]), rel=0.1)


def test_animals_are_drawn_right_across_two_uniforms():
    data = draws(world_of(size=50, occasions=10, p={"beta": [2, 3]}), 2000)
    assert data.histories.shape == (2000, 64, 10)
    assert not data.counts[:, 50:].any()
    by_beta = [special.beta(2 + sum(history), 8 - sum(history)) for history in histories(5)]
    assert_fits(tallied(data, 50, [0, 6, 7, 8, 9]), by_beta)
    frequencies = np.bincount(data.histories[:, :50].sum(2).astype(int).ravel())
    assert_fits(frequencies, stats.betabinom.pmf(np.arange(11), 10, 2, 3))


def test_a_fixed_population_keeps_its_probabilities():
    process = world_of(size=20, occasions=3, p={"beta": [1, 1]}, time=TIME, response=1.5, redraw=False)
    own, data = numbers_and_key(process, 1)[0]["own"][:20], draws(process, 4000)
    assert_fits(tallied(data, 20), [sum(multiplied(history, p) for p in own) for history in histories(3)])
    missed = np.array([multiplied((0, 0, 0), p) for p in own])
    assert data.counts.sum(1).var() == pytest.approx(missed @ (1 - missed), rel=0.08)


@pytest.mark.parametrize(
    ("p", "cdf"),
    [
        ({"beta": [2, 5]}, stats.beta(2, 5).cdf),
        ({"uniform": [0.1, 0.3]}, stats.uniform(0.1, 0.2).cdf),
        ({"logit_normal": [-1, 2]}, lambda p: stats.norm.cdf(special.logit(p), -1, 2)),
    ],
)
def test_a_fixed_population_is_a_sample_of_its_distribution(p, cdf):
    own = numbers_and_key(world_of(size=5000, occasions=3, p=p, redraw=False), 1)[0]["own"][:5000]
    assert stats.kstest(own, cdf).pvalue > 1e-3


def test_every_term_of_the_logit_acts():
    covariates = {"sex": {"bernoulli": 0.3}, "rain": {"by_occasion": [0, 2, 1]}}
    logit = {"intercept": -1, "t": [0, 0.5, -0.5], "sex": 0.7, "rain": -0.3, "b": 0.8, "sex:b": -1, "h": 0.6}
    data = draws(world_of(size=60, occasions=3, covariates=covariates, logit=logit), 2000)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)

    def exact(history, sex):
        logits = -1 + np.array([0, 0.5, -0.5]) + 0.7 * sex - 0.3 * np.array([0, 2, 1])
        pairs = [special.expit([logits + 0.6 * z, logits + 0.6 * z + 0.8 - sex]) for z in nodes]
        return weights @ [chance(history, *pair) for pair in pairs] * (0.3 if sex else 0.7)

    codes = data.histories[:, :60] @ [1, 2, 4] + 8 * data.covariates["sex"][:, :60]
    assert_fits(np.bincount(codes.astype(int).ravel()), [exact(h, s) for s in (0, 1) for h in histories(3)])


def test_covariates_are_redrawn_or_kept():
    covariates = {"mass": {"normal": [10, 2]}, "age": {"uniform": [1, 4]}}
    redrawn, kept = (
        draws(world_of(size=128, occasions=3, covariates=covariates, p=0.3, redraw=redraw), 20)
        for redraw in (True, False)
    )
    mass, age = (redrawn.covariates[name].ravel() for name in covariates)
    assert stats.kstest(mass, stats.norm(10, 2).cdf).pvalue > 1e-3
    assert stats.kstest(age, stats.uniform(1, 3).cdf).pvalue > 1e-3
    assert stats.pearsonr(mass, age).pvalue > 1e-3
    assert (kept.covariates["mass"] == kept.covariates["mass"][0]).all()
    assert (kept.histories[0] != kept.histories[1]).any()


def test_two_hundred_animals_take_about_two_hundred_rows():
    assert 200 <= world_of(size=200, occasions=20, p=0.1).sampler.rows <= 225
