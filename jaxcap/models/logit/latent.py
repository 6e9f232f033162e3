"""Unexplained heterogeneity: each animal's logits are shifted by an amount that is never observed.

    P(history) = Σ_c w_c P(history | logits + θ_c)

Under `h2` and `h3` the offsets θ and weights w are those of Pledger's latent classes, and are estimated.
Under `h`, θ is normal with standard deviation σ, and the sum is a Gauss-Hermite rule.
"""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError
from jaxcap.formula.recipe import Recipe
from jaxcap.formula.spec import Spec

POINTS = 200
#: Nodes beyond this many standard deviations have weights below rounding error.
FURTHEST_NODE = 8.5

#: Each start: a shift of the intercept, then σ, or the gaps between classes and their weights beside the first.
STARTS: dict[str, list[tuple[float, list[float], list[float]]]] = {
    "h": [(-0.2, [0.5], []), (-1.5, [1.5], [])],
    "h2": [
        (-0.8, [1.3], [0.7]),
        (-0.5, [3.0], [0.03]),
        (-3.0, [3.0], [0.3]),
        (-1.5, [1.7], [8.0]),
        (0.0, [2.5], [0.002]),
    ],
    "h3": [
        (-1.2, [1.0, 1.0], [1.0, 0.4]),
        (-0.9, [1.3, 3.0], [0.5, 0.03]),
        (-3.5, [3.0, 1.5], [0.3, 0.1]),
        (-3.0, [2.5, 3.5], [0.3, 0.01]),
        (-2.0, [2.0, 2.5], [5.0, 0.3]),
        (-0.5, [1.0, 5.0], [5.0, 0.002]),
    ],
}

LINK = (
    "Other forms of heterogeneity can fit the animals seen equally well and give another abundance "
    "(Link 2003). The interval does not allow for that."
)

#: "coefficients"; with heterogeneity "spread" and "weights"; in a full likelihood "unseen".
Parameters = dict[str, Array]


class Rule(NamedTuple):
    """Quadrature for the standard normal distribution."""

    nodes: Array
    log_weights: Array


class Latent(NamedTuple):
    #: One row for each start.
    shifts: Array
    spreads: Array
    weights: Array
    #: Under `h`: the rule in use, and one of twice the points to check it by.
    rule: Rule | None = None
    finer: Rule | None = None


def classes(parameters: Parameters, latent: Latent | None) -> tuple[Array, Array]:
    """Offsets and log weights. Latent classes rise from the least catchable, whose offset is 0."""
    if latent is None:
        return jnp.zeros(1), jnp.zeros(1)
    if latent.rule is not None:
        # σ takes either sign, which makes σ = 0 an ordinary maximum and not the edge of its range.
        return parameters["spread"] * latent.rule.nodes, latent.rule.log_weights
    offsets = jnp.append(0.0, jax.nn.softplus(parameters["spread"]).cumsum())
    return offsets, jax.nn.log_softmax(jnp.append(0.0, parameters["weights"]))


def report_latent(parameters: Parameters, latent: Latent | None) -> dict[str, Array]:
    if latent is None:
        return {}
    if latent.rule is not None:
        return {"sigma": jnp.abs(parameters["spread"][0])}
    offsets, log_weights = classes(parameters, latent)
    return {"offsets": offsets[1:], "shares": jnp.exp(log_weights[1:])}


def labels(recipe: Recipe) -> dict[str, tuple[str, ...]]:
    found = {"coefficients": recipe.labels}
    if recipe.latent in ("h2", "h3"):
        later = range(2, int(recipe.latent[1]) + 1)
        found["offsets"] = tuple(f"{recipe.latent}[{c}]" for c in later)
        found["shares"] = tuple(f"share[{c}]" for c in later)
    return found


@cache
def gauss_hermite(points: int) -> Rule:
    from scipy.special import roots_hermitenorm

    nodes, weights = roots_hermitenorm(points)
    kept = np.abs(nodes) < FURTHEST_NODE
    return Rule(nodes[kept], np.log(weights[kept] / weights[kept].sum()))


def make_latent(spec: Spec, recipe: Recipe) -> Latent | None:
    """The heterogeneity that a formula asks for, if any."""
    spec.allow("points")
    if "points" in spec.options and recipe.latent != "h":
        raise InputError(f"In '{spec.text}', points sets the quadrature for h, which the formula lacks.")
    if not recipe.latent:
        return None
    shifts, spreads, weights = (np.array(part, float) for part in zip(*STARTS[recipe.latent], strict=True))
    if recipe.latent != "h":
        return Latent(shifts, np.log(np.expm1(spreads)), np.log(weights))
    points = spec.number("points", POINTS, 5, 10_000, whole=True)
    return Latent(shifts, spreads, weights, gauss_hermite(points), gauss_hermite(2 * points))
