"""A kind of data and a family of models that jaxcap knows nothing of: how often one register lists each person."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import stats

import jaxcap as jc

TIMES = np.arange(1, 31)


class Register(NamedTuple):
    """For each row: the times listed, the people with that record, and their covariates."""

    times: jax.Array
    counts: jax.Array
    covariates: dict

    @property
    def seen(self):
        return self.counts.sum()

    def with_counts(self, counts):
        return self._replace(counts=counts)

    def overview(self):
        return {"frequencies": observed(self)["frequencies"].tolist()}

    def default_methods(self):
        return [GEOMETRIC, POISSON]


def observed(data):
    return {"frequencies": data.counts @ (data.times[:, None] == TIMES[None, :])}


def truncated(name, log_probability):
    """A zero-truncated model, from the log probability of a count given its mean."""

    def listed(log_mean):
        return -jnp.expm1(log_probability(0, jnp.exp(log_mean)))

    def log_given_listed(log_mean, times):
        return log_probability(times, jnp.exp(log_mean)) - jnp.log(listed(log_mean))

    def draw(key, log_mean, data):
        frequencies = jax.random.multinomial(key, data.seen, jnp.exp(log_given_listed(log_mean, TIMES)))
        return Register(TIMES, frequencies, {})

    return jc.Likelihood(
        loglik=lambda log_mean, data: data.counts @ log_given_listed(log_mean, data.times),
        start=lambda data: 0.0,
        abundance=lambda log_mean, data: data.seen / listed(log_mean),
        sampling_variance=lambda log_mean, data: data.seen * (1 - listed(log_mean)) / listed(log_mean) ** 2,
        expected=lambda log_mean, data: {
            "frequencies": data.seen * jnp.exp(log_given_listed(log_mean, TIMES))
        },
        observed=observed,
        draw=draw,
        name=name,
        references=("A reference of our own.",),
    )


POISSON = truncated("poisson", stats.poisson.logpmf)
GEOMETRIC = truncated("geometric", lambda times, mean: stats.geom.logpmf(times + 1, 1 / (1 + mean)))


def population(key, size, mean):
    times = jax.random.poisson(key, mean, (size,))
    return Register(times, 1.0 * (times > 0), {})
