import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxcap as jc

# Twice the number seen: in a resample, that number is Binomial(76, 1/2).
DOUBLE = jc.ClosedForm(lambda data: 2 * data.seen)


def test_the_unseen_cell_makes_the_number_seen_vary(mice):
    fit = jc.fit(mice, DOUBLE, se="bootstrap", resamples=4000, seed=1)
    assert fit.se == pytest.approx(2 * np.sqrt(76 / 4), rel=0.04)
    assert fit.failed_resamples == 0


def test_a_seed_repeats_exactly(mice):
    first, again, other = (jc.fit(mice, "chao", se="bootstrap", seed=seed).se for seed in (7, 7, 8))
    assert first == again != other


def test_failed_resamples_are_counted_and_left_out(mice):
    fragile = jc.ClosedForm(lambda data: jnp.where(data.seen > 42, jnp.inf, 2 * data.seen))
    fit = jc.fit(mice, fragile, se="bootstrap", resamples=4000)
    assert fit.failed_resamples / 4000 == pytest.approx(stats.binom.sf(42, 76, 0.5), abs=0.02)
    assert fit.se < 2 * np.sqrt(76 / 4)
    assert f"{fit.failed_resamples} of 4000" in fit.notes[0]


def test_no_standard_error_comes_from_a_minority_of_resamples(mice):
    fragile = jc.ClosedForm(lambda data: jnp.where(abs(data.seen - 38) > 1, jnp.inf, 2 * data.seen))
    fit = jc.fit(mice, fragile, se="bootstrap")
    assert np.isnan([fit.se, *fit.interval()]).all()
    assert "too many" in fit.notes[0]
