"""Write a new likelihood and a new estimating equation, and try both against the built-in methods.

Run: python examples/tutorial.py [REPLICATES]

You write each estimator as a plain JAX function. Its solver, standard error, bootstrap and simulation
study all follow from that.
"""

import sys

import jax.numpy as jnp

import jaxcap as jc

# 1. A likelihood. Let capture probabilities follow a beta distribution with shapes a and b. The number of
# captures of an animal that is seen is then a zero-truncated beta-binomial.


def chances(parameters: dict, summary: jc.Summary) -> jnp.ndarray:
    """The chances of 0, 1, ..., t captures."""
    # Parameters must be free of constraints, so the shapes go in as logarithms.
    a, b = jnp.exp(parameters["log_a"]), jnp.exp(parameters["log_b"])
    t = summary.frequencies.size
    k = jnp.arange(t)
    never = jnp.prod((b + k) / (a + b + k))
    return never * jnp.append(1.0, jnp.cumprod((t - k) * (a + k) / ((k + 1) * (b + t - 1 - k))))


def loglik(parameters: dict, summary: jc.Summary) -> jnp.ndarray:
    chance = chances(parameters, summary)
    return summary.frequencies @ jnp.log(chance[1:] / (1 - chance[0]))


def abundance(parameters: dict, summary: jc.Summary) -> jnp.ndarray:
    return summary.seen / (1 - chances(parameters, summary)[0])


def sampling_variance(parameters: dict, summary: jc.Summary) -> jnp.ndarray:
    """The likelihood is conditional on being seen, so the number seen adds this much variance."""
    missed = chances(parameters, summary)[0]
    return summary.seen * missed / (1 - missed) ** 2


beta_binomial = jc.Likelihood(
    loglik,
    start=lambda summary: {"log_a": 0.5, "log_b": 1.0},
    abundance=abundance,
    sampling_variance=sampling_variance,
    summarise=jc.summarise,
    name="beta-binomial",
)

# 2. An estimating equation. Rarely caught animals say most about those never caught, so fit a constant
# capture probability to the animals caught once, twice or three times, by matching their mean.


def mean_of_the_rare(logit: jnp.ndarray, summary: jc.Summary) -> jnp.ndarray:
    t, k = summary.occasions, jnp.arange(1.0, 4.0)
    weights = jnp.cumprod((t - k + 1) / k) * jnp.exp(k * logit)
    return summary.frequencies[:3] @ (k - weights @ k / weights.sum())


rare_animals = jc.Equations(
    mean_of_the_rare,
    start=lambda summary: -1.0,
    abundance=lambda logit, summary: (
        summary.seen + summary.frequencies[0] / (summary.occasions * jnp.exp(logit))
    ),
    summarise=jc.summarise,
    name="rare animals",
)


def main(replicates: int = 2000) -> None:
    methods = [beta_binomial, rare_animals, "jackknife", "ee ~ h"]
    print("Reid's deer mice")
    print(jc.compare(jc.dataset("deermice"), methods))

    print("\n400 animals, 8 occasions, capture probabilities from beta(3, 8)")
    study = jc.simulate({"size": 400, "occasions": 8, "p": {"beta": [3, 8]}}, methods, replicates, seed=1)
    print(
        study[["method", "failed", "mean", "sd", "mean_se", "rmse", "coverage"]]
        .round(2)
        .to_string(index=False)
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
