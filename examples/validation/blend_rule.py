"""The simulated populations on which the rule of `blend` was chosen, and how the choices score on them.

Run: python examples/validation/blend_rule.py [POPULATIONS]

Each population has its own size, occasions, catchability, form of heterogeneity, time effects and trap
response. Weights are scored by relative RMSE within bands of sample coverage, so that sparse data do not
drown the rest; the allowance, by the coverage of its intervals.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

import jaxcap as jc
from jaxcap.engine.uncertainty.intervals import log_interval
from jaxcap.models import blend

ROWS, OCCASIONS = 512, 12
BANDS = [0.15, 0.3, 0.45, 0.6, 0.75, 0.9]


def catchability(random: np.random.Generator, size: int) -> np.ndarray:
    mean = np.exp(random.uniform(np.log(0.04), np.log(0.55)))
    cv = 0 if random.random() < 0.2 else random.uniform(0.15, 1)
    form = random.choice(["beta", "logit-normal", "two classes"], p=[0.5, 0.3, 0.2])
    cv = min(cv, 0.75 * np.sqrt((1 - mean) / mean))
    if cv == 0:
        return np.full(size, mean)
    if form == "beta":
        strength = (1 - mean) / (mean * cv**2) - 1
        return random.beta(mean * strength, (1 - mean) * strength, size)
    if form == "logit-normal":
        sigma = np.sqrt(np.log1p(cv**2)) / (1 - mean)
        return expit(logit(mean) - (0.5 - mean) * sigma**2 + sigma * random.normal(size=size))
    share = random.uniform(0.15, 0.5)
    odds = np.sqrt((1 - share) / share)
    return np.clip(mean * np.where(random.random(size) < share, 1 + cv * odds, 1 - cv / odds), 0.01, 0.95)


def population(random: np.random.Generator) -> tuple[int, int, np.ndarray]:
    size = int(np.exp(random.uniform(np.log(40), np.log(ROWS))))
    occasions = random.choice([3, 4, 5, 5, 6, 6, 7, 8, 10, 12])
    logits = logit(np.clip(catchability(random, size), 1e-12, 1 - 1e-12))
    spread = 0 if random.random() < 0.6 else random.uniform(0.1, 0.5)
    times = random.normal(size=occasions) * spread
    response = 0 if random.random() < 0.75 else random.choice([-1, 1]) * random.uniform(0.4, 1.4)
    histories = np.zeros((ROWS, OCCASIONS), bool)
    for occasion, time in enumerate(times):
        histories[:size, occasion] = random.random(size) < expit(
            logits + time + response * histories[:size].any(1)
        )
    return size, occasions, histories


def fit_all(occasions: np.ndarray, histories: np.ndarray) -> tuple[blend.Parts, jc.Estimate, np.ndarray]:
    method = jc.resolve("blend", jc.Captures(np.zeros((ROWS, OCCASIONS)), np.zeros(ROWS)))

    def one(drawn: tuple) -> tuple:
        caught = drawn[1].astype(float)
        data = jc.Captures(caught, caught.max(1), sampled=(jnp.arange(OCCASIONS) < drawn[0]) * 1.0)
        parts, summary = method.prepare(data), jc.summarise(data)
        fit = method.fit_prepared(parts)._replace(covariance=None)
        return parts, fit, 1 - summary.frequencies[0] / summary.caught.sum()

    with jax.enable_x64(True):
        return jax.device_get(
            jax.jit(lambda *drawn: jax.lax.map(one, drawn, batch_size=8))(occasions, histories)
        )


def score(weights: np.ndarray, estimates: np.ndarray, sizes: np.ndarray, bands: np.ndarray) -> float:
    shares = np.abs(weights) * np.isfinite(estimates) + 1e-12
    blended = np.exp((shares * np.nan_to_num(np.log(estimates))).sum(1) / shares.sum(1))
    return np.sqrt(np.bincount(bands, (blended / sizes - 1) ** 2) * np.bincount(bands)).sum() / len(sizes)


def main(populations: int = 24_000) -> None:
    random = np.random.default_rng(20261220)
    sizes, occasions, histories = map(
        np.array, zip(*(population(random) for _ in range(populations)), strict=True)
    )
    parts, fits, coverage = fit_all(occasions, histories)
    usable = (parts.seen >= 5) & (fits.status == jc.Status.OK)
    for response, weights in zip((False, True), np.array(list(blend.WEIGHTS.values())).T, strict=True):
        rows = usable & (parts.has_response == response)
        given = parts.abundances[rows], sizes[rows], np.digitize(coverage[rows], BANDS)
        best = minimize(score, np.ones(len(weights)), given, "Powell", options={"xtol": 1e-2})
        print(
            f"Trap response shown: {response}, in {rows.sum()} populations. Parts: {', '.join(blend.WEIGHTS)}"
        )
        print(f"  weights in use {weights} score {score(weights, *given):.3f}")
        print(f"  best weights   {(abs(best.x) / abs(best.x).sum()).round(2)} score {best.fun:.3f}")
    size, seen, truth = fits.abundance[usable], parts.seen[usable], sizes[usable]
    for allowance in (0, 0.2, 0.4, 0.6, 0.8):
        se = np.sqrt(
            np.maximum(fits.se[usable] ** 2 + (allowance**2 - blend.ALLOWANCE**2) * (size - seen) ** 2, 0)
        )
        lower, upper = log_interval(size, se, seen, 1.96)
        penalty = 40 * (np.log(np.maximum(lower / truth, 1)) + np.log(np.maximum(truth / upper, 1)))
        covered = np.mean((lower <= truth) & (truth <= upper))
        cost = np.mean(np.log(upper / lower) + penalty)
        print(f"Allowance {allowance}: coverage {covered:.1%}, interval score {cost:.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
