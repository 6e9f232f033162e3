"""How catchability varies among animals. Runs on the host, once a scenario.

A fixed population is a sample of the distribution. A redrawn one needs only the probability of each history,
∫ P(history | p) dF(p), so a continuous F is replaced by a quadrature rule: a mixture of many classes with
the same integrals, to about ten digits. Every distribution then shares one kernel.
"""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from jaxcap.errors import InputError
from jaxcap.simulation.scenarios import checks

#: A family's name and its numbers. A mixture has a list of values and a list of weights.
Distribution: TypeAlias = tuple[str, Any]

KINDS = ("beta", "uniform", "logit_normal", "mixture")
NODES = 512
MIN_NODES = 64


def read_p(value: Any) -> Distribution:
    if not hasattr(value, "keys"):
        if checks.is_list(value):
            raise InputError(
                "p cannot be a list. Use time for a factor on each occasion, or grid to try several."
            )
        return constant(checks.number("p", value, 0, 1))
    kind, given = checks.one_of("p", value, KINDS, "a probability, or a table such as { beta = [10, 10] }")
    if kind == "mixture":
        return kind, _read_mixture(checks.table("mixture", given, ("p", "weights")))
    if kind == "beta":
        return kind, checks.numbers(kind, given, 2, 0.01, 1e6)
    if kind == "uniform":
        return kind, read_range(kind, given, 0, 1)
    return kind, read_normal(kind, given, 30)


def constant(value: float) -> Distribution:
    return "mixture", [[value], [1.0]]


def is_constant(distribution: Distribution) -> bool:
    return distribution[0] == "mixture" and len(distribution[1][0]) == 1


def read_range(name: str, given: Any, low: float, high: float) -> list[float]:
    ends = checks.numbers(name, given, 2, low, high)
    if ends[0] >= ends[1]:
        raise checks.refusal(name, "[lowest, highest]", given)
    return ends


def read_normal(name: str, given: Any, largest: float) -> list[float]:
    mean, spread = checks.numbers(name, given, 2, -largest, largest)
    if spread < 0:
        raise checks.refusal(name, "[mean, standard deviation], the second not negative", given)
    return [mean, spread]


def _read_mixture(given: dict[str, Any]) -> list[list[float]]:
    values = checks.numbers("the mixture's p", given.get("p"), None, 0, 1)
    weights = checks.numbers("the mixture's weights", given.get("weights"), len(values), 0, 1)
    if len(values) > NODES:
        raise InputError(f"a mixture may have {NODES} classes, not {len(values):,}.")
    if abs(sum(weights) - 1) > 1e-6:
        raise InputError(f"the mixture's weights must sum to 1, not {sum(weights):g}.")
    return [values, weights]


def highest(distribution: Distribution) -> float | None:
    """The largest p that the user wrote; None for the families that reach up to 1."""
    kind, given = distribution
    return max(given[0]) if kind == "mixture" else given[1] if kind == "uniform" else None


def sample(distribution: Distribution, size: int, random: np.random.RandomState) -> np.ndarray:
    kind, given = distribution
    if kind == "mixture":
        return random.choice(given[0], size, p=np.divide(given[1], sum(given[1])))
    if kind == "logit_normal":
        return _expit(random.normal(given[0], given[1], size))
    return getattr(random, kind)(*given, size)


def classes(distribution: Distribution, kinks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values and weights that stand for the distribution. `kinks` are the p at which a probability reaches 1."""
    kind, given = distribution
    if kind == "mixture":
        return np.array(given[0]), np.divide(given[1], sum(given[1]))
    edges = np.unique(np.concatenate([[0.0, 1.0], _below(kind, given, kinks)]))
    nodes, weights = _tanh_sinh(max(NODES // (len(edges) - 1), MIN_NODES))
    shares = np.concatenate([low + (high - low) * nodes for low, high in pairwise(edges)])
    return _quantile(kind, given, shares.clip(1e-16, 1 - 1e-16)), np.outer(np.diff(edges), weights).ravel()


def _tanh_sinh(count: int) -> tuple[np.ndarray, np.ndarray]:
    """A rule on (0, 1) that a quantile function's infinite slope at either end does not spoil."""
    steps = np.linspace(-3.0, 3.0, count)
    nodes = _expit(np.pi * np.sinh(steps))
    weights = np.cosh(steps) * nodes * nodes[::-1]
    return nodes, weights / weights.sum()


def _quantile(kind: str, given: list[float], shares: np.ndarray) -> np.ndarray:
    from scipy import special

    if kind == "beta":
        return special.betaincinv(*given, shares)
    if kind == "uniform":
        return given[0] + (given[1] - given[0]) * shares
    normal = given[0] + given[1] * special.ndtri(shares)
    return normal if kind == "normal" else _expit(normal)


def _below(kind: str, given: list[float], points: np.ndarray) -> np.ndarray:
    from scipy import special

    if kind == "beta":
        return special.betainc(*given, points)
    if kind == "logit_normal" and given[1] > 0:
        return special.ndtr((special.logit(points) - given[0]) / given[1])
    return np.empty(0)


def _expit(logits: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0.0, -logits))
