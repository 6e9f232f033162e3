"""Data drawn in plain NumPy from each method's own model, so that the truth owes nothing to jaxcap's code.

Each function takes a random generator, a number of replicates and one point of a grid, and gives a batch of data.
"""

import itertools

import numpy as np
from scipy import stats
from scipy.special import expit, logit

import jaxcap as jc
from jaxcap.models.bailey.data import (
    DirectSample,
    InverseSample,
    JacksonNegative,
    JacksonPositive,
    TripleCatch,
)

SIZES, PROBABILITIES = (30, 100, 300), (0.1, 0.3, 0.6)
#: Size, occasions and the typical capture probability.
TRAPPING = tuple(itertools.product(SIZES, (2, 3, 5, 8), PROBABILITIES))
#: Size, and the shares that are marked and that are caught.
SURVEYS = tuple(itertools.product(SIZES, PROBABILITIES, PROBABILITIES))
#: Size, the share marked, and the sightings for each animal.
SIGHTINGS = tuple(itertools.product(SIZES, PROBABILITIES, (1, 2, 5, 10, 30)))

#: Every history of eight occasions, the empty one first. Shorter studies leave the last occasions unsampled.
HISTORIES = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)
MARKED = HISTORIES.cumsum(1) > HISTORIES
QUANTILES = (np.arange(200) + 0.5) / 200
TIME = np.array([1, 0.8, 1.2, 0.9, 1.1, 0.75, 1.25, 1])
#: A trap response as a factor or on the logit scale, and heterogeneity as a CV or on the logit scale.
RESPONSE, LOGIT_RESPONSE, CV, SIGMA = 1.3, 0.6, 0.35, 0.6


def animals(model, p):
    """Equally common capture probabilities."""
    if "beta" in model:
        weight = (1 - p) / (CV**2 * p) - 1
        return stats.beta.ppf(QUANTILES, p * weight, (1 - p) * weight)
    if "normal" in model:
        return expit(logit(p) + SIGMA * stats.norm.ppf(QUANTILES))
    return expit(logit(p) + SIGMA * np.array([-1, 1])) if "classes" in model else np.array([p])


def history_probabilities(model, occasions, p):
    each = animals(model, p)[:, None, None] * np.ones(HISTORIES.shape)
    each = each * (TIME if "time" in model else 1) * (RESPONSE**MARKED if "response" in model else 1)
    each = expit(logit(each) + LOGIT_RESPONSE * MARKED) if "logit" in model else np.minimum(each, 1)
    each = each * (np.arange(8) < occasions)
    cells = np.where(HISTORIES == 1, each, 1 - each).prod(2).mean(0)
    if "Darroch" in model:
        times = HISTORIES.sum(1)
        cells = cells * np.exp(SIGMA**2 * (times - occasions * p) ** 2 / 2 / max(1, occasions / 4))
    return cells / cells.sum()


def captures(histories, counts, occasions, **covariates):
    def each(values):
        return np.broadcast_to(values, (len(counts), *np.shape(values)))

    sampled = each(1.0 * (np.arange(8) < occasions))
    return jc.Captures(
        each(histories), 1.0 * counts, {k: each(x) for k, x in covariates.items()}, sampled=sampled
    )


def trapping(model, random, replicates, size, occasions, p):
    counts = random.multinomial(size, history_probabilities(model, occasions, p), replicates)
    return captures(HISTORIES[1:], counts[:, 1:], occasions)


def frequencies(model, random, replicates, size, occasions, p):
    """One history for each number of captures, which is all that a model without t or b reads."""
    counts = trapping(model, random, replicates, size, occasions, p).counts
    return captures(np.tri(8), counts @ (HISTORIES[1:].sum(1)[:, None] == np.arange(1, 9)), occasions)


def two_sexes(model, random, replicates, size, occasions, p):
    cells = [history_probabilities(model, occasions, each) for each in animals("classes", p)]
    counts = np.hstack([random.multinomial(size // 2, each, replicates)[:, 1:] for each in cells])
    return captures(np.tile(HISTORIES[1:], (2, 1)), counts, occasions, sex=np.repeat([0.0, 1.0], 255))


def two_samples(random, replicates, size, first, second):
    marked, caught = (random.binomial(size, share, replicates) for share in (first, second))
    return DirectSample(
        1.0 * marked, 1.0 * caught, 1.0 * random.hypergeometric(marked, size - marked, caught)
    )


def with_replacement(random, replicates, size, first, second):
    marked, caught = (np.full(replicates, round(size * share)) for share in (first, second))
    return DirectSample(1.0 * marked, 1.0 * caught, 1.0 * random.binomial(caught, marked / size), True)


def inverse(random, replicates, size, first, second):
    marked = round(size * first)
    wanted = max(round(marked * second), 1)
    unmarked = stats.nhypergeom.rvs(size, size - marked, wanted, size=replicates, random_state=random)
    return InverseSample(
        np.full(replicates, 1.0 * marked), 1.0 * wanted + unmarked, np.full(replicates, 1.0 * wanted)
    )


#: Bailey's open designs last two days, with this daily rate of birth or death.
DAYS, RATE = np.array([1.0, 2.0]), 0.1


def negative(random, replicates, size, first, second):
    released, caught = np.full(2, round(size * first / 2)), round(size * second)
    shares = released * np.exp(-RATE * DAYS) / size
    found = random.multinomial(caught, [*shares, 1 - shares.sum()], replicates)[:, :2]
    fixed = np.ones((replicates, 1))
    return JacksonNegative(
        caught * fixed[:, 0], 1.0 * found, DAYS * fixed, released * fixed, evenly_spaced=True
    )


def positive(random, replicates, size, first, second):
    marked, caught = round(size * first), np.full((replicates, 2), round(size * second))
    found = random.binomial(caught, marked * np.exp(-RATE * DAYS) / size)
    fixed = np.ones((replicates, 1))
    return JacksonPositive(1.0 * caught, 1.0 * found, DAYS * fixed, marked * fixed[:, 0], evenly_spaced=True)


def triple(random, replicates, size, first, second):
    released, caught = round(size * first / 2), round(size * second)
    survivors, dilution = released * np.exp(-RATE) / size, np.exp(-RATE)
    shares = np.array([survivors, released / size]) * dilution
    third = random.multinomial(caught, [*shares, 1 - shares.sum()], replicates)[:, :2]
    found = np.column_stack([random.binomial(caught, survivors, replicates), third])
    fixed = np.ones((replicates, 2))
    return TripleCatch(released * fixed, caught * fixed, 1.0 * found, fixed)


def sightings(random, replicates, size, share, each):
    times = random.multinomial(size * each, np.full(size, 1 / size), replicates)[:, : round(size * share)]
    counted = (times[:, :, None] == np.arange(1, 81)).sum(1)
    return jc.Sightings(1.0 * (size * each - times.sum(1)), 1.0 * counted)
