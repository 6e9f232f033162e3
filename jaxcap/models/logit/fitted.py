"""What a fitted logit model says of the animals seen: their expected counts, and random histories.

Both are conditional on being caught at least once, so they serve `huggins` and `full` alike.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.data.summary import summarise
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array
from jaxcap.models.logit import marginal
from jaxcap.models.logit.full_counts import inputs_of
from jaxcap.models.logit.latent import classes
from jaxcap.models.redrawing import Animals


class Probabilities(NamedTuple):
    #: Per class; per row.
    weights: Array
    counts: Array
    #: Of first capture and of recapture: occasions by classes by rows. The rows may be one for all.
    first: Array
    again: Array

    @property
    def first_caught(self) -> Array:
        """The probability of being in each class and first caught on each occasion."""
        waiting = jnp.cumprod(jnp.concatenate([jnp.ones_like(self.first[:1]), 1 - self.first[:-1]]), 0)
        return self.weights[None, :, None] * waiting * self.first


def probabilities(solution: Any, prepared: Prepared, occasions: int) -> Probabilities:
    if not isinstance(prepared.extra, marginal.Model):
        solution, prepared = (
            {"coefficients": solution},
            prepared._replace(extra=marginal.Model(prepared.extra, None)),
        )
    inputs = inputs_of(prepared)
    offsets, log_weights = classes(solution, inputs.latent)
    logits = marginal.logits(solution, inputs)[:, :, None, :] + offsets[None, None, :, None]
    p = jax.nn.sigmoid(logits) * inputs.trials.design.used[None, :, None, None]
    p = jnp.broadcast_to(p[:, :occasions], (2, occasions, *p.shape[2:]))
    counts = inputs.trials.counts if p.shape[-1] > 1 else inputs.trials.seen[None]
    return Probabilities(jnp.exp(log_weights), counts, p[0], p[1])


def expected(solution: Any, prepared: Prepared, occasions: int) -> dict[str, Array]:
    """The capture frequencies, and the animals caught and new on each occasion."""
    found = probabilities(solution, prepared, occasions)
    new = found.first_caught
    new = new * (found.counts / new.sum((0, 1)))[None, None, :]

    def advance(by_captures: jax.Array, occasion: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        fresh, again = occasion
        recaptured = by_captures * again[None]
        moved = jnp.concatenate([fresh[None], recaptured[:-1]])
        return by_captures - recaptured + moved, moved.sum()

    by_captures, caught = jax.lax.scan(advance, jnp.zeros_like(new), (new, found.again))
    return {"frequencies": by_captures.sum((1, 2)), "caught": caught, "new": new.sum((1, 2))}


def observed(prepared: Prepared, occasions: int) -> dict[str, Array]:
    """Those of the same counts that the data hold."""
    summary = summarise(prepared.data)
    tables = {name: getattr(summary, name) for name in ("frequencies", "caught", "new")}
    return {name: jnp.pad(x, (0, occasions))[:occasions] for name, x in tables.items() if x is not None}


def draw(key: jax.Array, solution: Any, animals: Animals, occasions: int) -> Any:
    found, owners = probabilities(solution, animals.prepared, occasions), animals.owners
    row = owners if found.first.shape[-1] > 1 else jnp.zeros_like(owners)
    for_class, for_first, for_again = jax.random.split(key, 3)
    new = found.first_caught
    kind = choose(for_class, new.sum(0)[:, row].T)
    first = choose(for_first, new[:, kind, row].T)[:, None]
    again = jax.random.bernoulli(for_again, found.again[:, kind, row].T)
    occasion = jnp.arange(occasions)[None, :]
    return animals.with_histories(((occasion == first) | ((occasion > first) & again)) * 1.0)


def choose(key: jax.Array, weights: Array) -> Array:
    """For each row, a column drawn in proportion to its weight."""
    running = weights.cumsum(1)
    return (running <= jax.random.uniform(key, (len(weights), 1)) * running[:, -1:]).sum(1)
