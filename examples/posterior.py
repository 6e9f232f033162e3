"""A Bayesian analysis of the deer mice: BlackJAX samples jaxcap's likelihood.

Run: pip install blackjax; python examples/posterior.py

With the prior 1/N and no covariates of animals, N can be summed out. The posterior of the other parameters is then
their prior times Huggins' conditional likelihood, and given them, the number unseen is negative binomial.
"""

import blackjax
import jax
import numpy as np

import jaxcap as jc


def sample_abundance(draws=20_000):
    fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
    loglik = jc.log_likelihood(fit)

    def log_posterior(working):
        # The named parameters are linear in the working ones, so their prior needs no Jacobian.
        named = loglik.parameters(working)
        logits = named["intercept"], named["intercept"] + named["b"]
        # These logistic densities make both the capture and the recapture probability uniform.
        return loglik(working) + sum(map(jax.scipy.stats.logistic.logpdf, logits))

    with jax.enable_x64(True):
        sampler = blackjax.nuts(log_posterior, step_size=0.6, inverse_mass_matrix=loglik.covariance)

        def step(state, key):
            state, _ = sampler.step(key, state)
            return state, loglik.parameters(state.position)["abundance"]

        start = sampler.init(jax.numpy.asarray(loglik.maximum))
        _, expected = jax.lax.scan(step, start, jax.random.split(jax.random.key(1), draws))
    return fit.seen + np.random.default_rng(1).negative_binomial(fit.seen, fit.seen / np.asarray(expected))


if __name__ == "__main__":
    print("2.5%, 50% and 97.5% of N:", np.quantile(sample_abundance(), [0.025, 0.5, 0.975]))
