"""Log-linear models whose effects depend on covariates of the individuals.

Given that individual i was seen, its history y has probability exp(η_y)/E_i, where η_y = Σ_A (Π_{j∈A} y_j) x_i·β_A
and E_i = Σ_{y≠0} exp(η_y). It is seen with probability E_i/(1 + E_i), and N and its variance follow as for Huggins.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.status import Findings
from jaxcap.errors import InputError
from jaxcap.formula.design import make_design
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.formula.terms import Terms
from jaxcap.models import weights
from jaxcap.models.loglinear.table import list_named

#: Individuals times histories.
MAX_CELLS = 20_000_000
#: The lists of a term; or "h", or "shared" for the lists with no effect of their own.
Part = tuple[int, ...] | str


class People(NamedTuple):
    counts: Array
    #: Coefficients by rows: the scaled covariate, and the term's value in the row's own history.
    covariates: Array
    own: Array
    #: Coefficients by histories.
    every: Array
    unscale: Array
    #: 1.0 for the intercepts of main effects.
    main: Array

    @property
    def seen(self) -> Array:
        return self.counts.sum()

    def with_counts(self, counts: Array) -> "People":
        return self._replace(counts=counts)


def _odds(effects: Array, people: People) -> Array:
    """log E_i."""
    return jax.nn.logsumexp(people.every.T @ (effects[:, None] * people.covariates), 0)


def loglik(effects: Array, people: People) -> Array:
    return people.counts @ (effects @ (people.own * people.covariates) - _odds(effects, people))


def _weights(effects: Array, people: People) -> Array:
    return 1 + jnp.exp(-_odds(effects, people))


def abundance(effects: Array, people: People) -> Array:
    return people.counts @ _weights(effects, people)


def sampling_variance(effects: Array, people: People) -> Array:
    return people.counts @ (_weights(effects, people) * (_weights(effects, people) - 1))


@portable
def start(people: People) -> Array:
    return -people.main


def report(effects: Array, people: People) -> dict[str, Array]:
    return {"effects": people.unscale @ effects}


def details(effects: Array, people: People) -> dict[str, Array]:
    return weights.details(_weights(effects, people), people.counts)


def diagnose(effects: Array, people: People) -> Findings:
    return {weights.CARRIED: weights.few_carry(details(effects, people), people.seen)}


EXPLAINED = Likelihood(
    loglik,
    start,
    abundance,
    sampling_variance=sampling_variance,
    report=report,
    details=details,
    diagnose=diagnose,
    family="loglinear",
)


def _value(part: Part, shared: list[int], histories: Array) -> Array:
    if isinstance(part, tuple):
        return histories[:, np.array(part)].prod(1)
    return histories.sum(1) ** 2 / 2 if part == "h" else histories[:, np.array(shared)].sum(1)


def prepare(recipes: dict[Part, Recipe], shared: list[int], lists: int, data: Captures) -> People:
    xp, cells = namespace(data), (np.arange(1, 2**lists)[:, None] >> np.arange(lists)[None, :]) & 1
    blocks, size, done = [], sum(len(recipe.columns) for recipe in recipes.values()), 0
    for part, recipe in recipes.items():
        design, width = make_design(recipe, replace(data, sampled=None)), len(recipe.columns)
        is_main = part == "shared" or (isinstance(part, tuple) and len(part) == 1)
        own, every = (_value(part, shared, x)[None, :] for x in (data.histories[:, :lists], cells * 1.0))
        blocks.append(
            (
                xp.broadcast_to(design.animal[:, 0], (width, len(data.counts))),
                own.repeat(width, 0),
                every.repeat(width, 0),
                xp.pad(design.unscale, [(0, 0), (done, size - done - width)]),
                design.intercept * is_main,
            )
        )
        done += width
    return People(data.counts, *map(xp.concatenate, zip(*blocks, strict=True)))


def _is_covariate(factor: str, data: Captures) -> bool:
    return factor not in ("t", "h", "term(t)", "term(h)") and list_named(factor, data) is None


def has_covariates(spec: Spec, data: Captures) -> bool:
    """Any other name is left to the plain model, which suggests the list that was meant."""
    factors = {factor for term in spec.terms("t").terms for factor in term if _is_covariate(factor, data)}
    return any(name.casefold() in factor.casefold() for name in data.covariates for factor in factors)


def _by_part(spec: Spec, data: Captures) -> dict[Part, list[tuple[str, ...]]]:
    """For each term of the lists, the terms of covariates that it is crossed with."""
    found: dict[Part, list[tuple[str, ...]]] = defaultdict(list)
    for term in spec.terms().terms:
        covariates = tuple(factor for factor in term if _is_covariate(factor, data))
        others = {factor: list_named(factor, data) for factor in term if factor not in covariates}
        parts: list[Part] = [tuple(sorted({j for j in others.values() if j is not None}))]
        if None in others.values():
            if len(others) > 1:
                raise InputError("In a log-linear model t and h can be crossed only with covariates.")
            parts = ["h"] if others.keys() & {"h", "term(h)"} else [(j,) for j in range(len(data.names))]
        for part in parts:
            found[part].append(covariates)
    # On its own a covariate says only how many have each value, which is left free.
    crossed = {factor for part, terms in found.items() if part for term in terms for factor in term}
    for factor in {factor for term in found.pop((), []) for factor in term} - crossed:
        raise InputError(
            f"Alone, '{factor}' changes nothing in a log-linear model. Cross it with lists, as in t * {factor}."
        )
    return found


def build(spec: Spec, data: Captures) -> Likelihood:
    lists, found = len(data.names), _by_part(spec, data)
    if len(data.counts) * 2**lists > MAX_CELLS:
        raise InputError(
            f"'{spec.text}' takes at most {MAX_CELLS:,} rows × possible histories. Try 'huggins ~ t * x'."
        )
    if shared := [j for j in range(lists) if () not in found.get((j,), ())]:
        found = {"shared": [()], **found}
    recipes = {
        part: make_recipe(Terms(() in terms, tuple(dict.fromkeys(filter(None, terms)))), data)
        for part, terms in found.items()
    }
    if any(x.latent or x.by_occasion or x.has("b") for x in recipes.values()):
        raise InputError("A log-linear model takes only lists, t, h and covariates of the individuals.")
    labels = []
    for part, recipe in recipes.items():
        name = part if isinstance(part, str) else ":".join(data.names[j] for j in part)
        labels += [
            f"{name}:{label}" if column else name
            for column, label in zip(recipe.columns, recipe.labels, strict=True)
        ]
    return replace(
        EXPLAINED,
        prepare=partial(prepare, recipes, shared, lists),
        labels={"effects": tuple(labels)},
        covariates=tuple({name: None for recipe in recipes.values() for name in recipe.covariates}),
    )
