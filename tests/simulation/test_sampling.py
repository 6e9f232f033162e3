"""The resampler against the exact multinomial distribution."""

import itertools

import jax
import numpy as np
import pytest
from scipy import stats

import jaxcap as jc
from jaxcap.engine.numerics.sampling import resample

pytestmark = pytest.mark.usefixtures("x64")
DRAWS = 100_000
draw = jax.jit(lambda seed, cells: resample(jax.random.key(seed), cells, DRAWS))


def fits(observed, probabilities):
    expected = probabilities * DRAWS
    rare = expected < 10
    pooled = [np.append(values[~rare], values[rare].sum()) for values in (observed, expected)]
    return stats.chisquare(*pooled).pvalue > 0.001


@pytest.mark.parametrize("cells", [(3, 0, 1, 5), (11, 0, 2, 20), (2.5, 0, 0.5, 6)])
def test_the_joint_distribution(cells):
    total = round(sum(cells))
    drawn = np.asarray(draw(1, np.array(cells, float))).astype(int)
    assert (drawn.sum(1) == total).all()
    assert (drawn[:, 1] == 0).all()
    outcomes = [
        (a, 0, c, total - a - c) for a, c in itertools.product(range(total + 1), repeat=2) if a + c <= total
    ]
    table = np.zeros((total + 1, total + 1))
    np.add.at(table, (drawn[:, 0], drawn[:, 2]), 1)
    observed = np.array([table[a, c] for a, _, c, _ in outcomes])
    assert fits(observed, stats.multinomial.pmf(outcomes, total, np.array(cells) / total))


@pytest.mark.parametrize("cells", [(150, 1, 49, 200), (40, 3, 7, 100_000)])
def test_each_cell_is_binomial_and_draws_are_independent(cells):
    drawn, total = np.asarray(draw(2, np.array(cells, float))).astype(int), sum(cells)
    for column, cell in zip(drawn.T, cells, strict=True):
        assert fits(
            np.bincount(column, minlength=total + 1),
            stats.binom.pmf(np.arange(total + 1), total, cell / total),
        )
    other = np.asarray(draw(3, np.array(cells, float)))
    for neighbour in (np.roll(drawn[:, 0], 1), other[:, 0]):
        assert abs(np.corrcoef(drawn[:, 0], neighbour)[0, 1]) < 4 / np.sqrt(DRAWS)


def test_the_streams_of_replicates_are_independent():
    scenario = {
        "size": 1000,
        "occasions": 2,
        "covariates": {"x": {"uniform": [0, 1]}},
        "logit": {"intercept": 30},
    }
    drawn = np.array([jc.draw(scenario, replicate=index).covariates["x"] for index in range(200)])
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(drawn)[np.triu_indices(200, 1)]
    assert stats.kstest(correlations * np.sqrt(999), "norm").pvalue > 0.001
