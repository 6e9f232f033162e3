"""Dependent lists in simulation studies."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.sampling import multinomial
from jaxcap.errors import InputError
from jaxcap.models.lists.terms import MAX_LISTS, Layout
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.surveys import Settings, Survey


def sample(key: jax.Array, size: Array, log_odds: Array) -> Captures:
    """`log_odds` has an entry for each cell, against being on no list. Pure."""
    layout = Layout(len(log_odds).bit_length(), 1)
    counts = multinomial(key, size, jax.nn.softmax(jnp.append(log_odds, 0.0)), 1)[0, :-1]
    return Captures(jnp.asarray(layout.bits(layout.cells), float), counts)


def _read(given: Settings, _size: int) -> Settings:
    inclusion = np.array(checks.numbers("inclusion", given.get("inclusion"), None, 1e-9, 1 - 1e-9))
    layout = Layout(checks.whole("the number of lists", len(inclusion), 2, MAX_LISTS), 1)
    bits, names = layout.bits(layout.cells), [f"y{j + 1}" for j in range(layout.lists)]
    log_odds = bits @ np.log(inclusion / (1 - inclusion))
    for term, effect in checks.table("interactions", given.get("interactions", {})).items():
        members = set(term.replace(" ", "").split(":"))
        if len(members) < 2 or not members <= set(names):
            raise InputError(
                f'An interaction names two or more of the lists y1 to {names[-1]}, as in "y1:y2".'
            )
        log_odds += bits[:, np.isin(names, list(members))].all(1) * checks.number(term, effect, -20, 20)
    # Rounded, since the digits decide the random draws.
    return {"log_odds": log_odds.round(10).tolist()}


LISTS = Survey(("inclusion", "interactions"), _read, sample)
