"""Huggins' (1991, §4) score test for variation among animals that a model leaves unexplained.

Add θ_i to animal i's logits. With u_i the score in θ_i at 0 and a_i its conditional information,

    z = Σ (u² − a) / √Σ (u² − a)²,      a_i = Σ_j (∂γ_ij/∂θ_i)² / (γ_ij (1 − γ_ij)),

where γ_ij is the chance of capture given the past and given that the animal is caught at all.
The form of a_i is a reconstruction, chosen because it gives the published statistics.
"""

import jax
import jax.numpy as jnp

from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.formula.design import predictors


def individual_variation(prepared: Prepared, coefficients: Array) -> Array:
    """The statistic for a fitted `huggins` model; standard normal if the model is enough."""
    data, design = prepared
    caught, marked, used = data.histories.T, data.marked.T > 0, design.used[:, None]
    first, again = jnp.broadcast_to(predictors(coefficients, design), (2, *caught.shape))

    def chances(shift: Array) -> Array:
        missed_from_here = jax.lax.cumsum(-used * jax.nn.softplus(first + shift), reverse=True)
        unmarked = divide(jax.nn.sigmoid(first + shift), -jnp.expm1(missed_from_here))
        return jnp.where(marked, jax.nn.sigmoid(again + shift), unmarked)

    chance, slope = jax.jvp(chances, (0.0,), (1.0,))
    # An animal still unseen on the last occasion is certain to be caught on it.
    uncertain = (used > 0) & (marked | (jax.lax.cumsum(used, reverse=True) > 1))
    weight = divide(slope, jnp.where(uncertain, chance * (1 - chance), 0.0))
    excess = (weight * (caught - chance)).sum(0) ** 2 - (weight * slope).sum(0)
    return data.counts @ excess / jnp.sqrt(data.counts @ excess**2)
