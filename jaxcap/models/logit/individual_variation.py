"""Huggins' (1991, §4) score test for variation among animals that a model leaves unexplained.

Add θ_i to animal i's logits. With u_i the score in θ_i at 0 and a_i its conditional information,

    z = Σ (u² − a) / √Σ (u² − a)²,      a_i = Σ_j (∂γ_ij/∂θ_i)² / (γ_ij (1 − γ_ij)),

where γ_ij is the probability of capture given the past and given that the animal is caught at all.
The form of a_i is a reconstruction, chosen because it gives the published statistics.
"""

from dataclasses import replace
from math import nan

import jax
import jax.numpy as jnp

from jaxcap.analysis.assumptions import Check, normal_tail
from jaxcap.analysis.result import Fit
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.errors import NotApplicableError
from jaxcap.formula.design import predictors
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64

#: On fewer, the statistic is skewed: it falls below −1.96 in 6 to 15% of studies where the model is true.
FEW_ANIMALS = 100


def individual_variation(prepared: Prepared, coefficients: Array) -> Array:
    """The statistic for a fitted `huggins` model; standard normal if the model is enough."""
    data, design = prepared
    caught, marked, used = data.histories.T, data.marked.T > 0, design.used[:, None]
    first, again = jnp.broadcast_to(predictors(coefficients, design), (2, *caught.shape))

    def probabilities(shift: Array) -> Array:
        missed_from_here = jax.lax.cumsum(-used * jax.nn.softplus(first + shift), reverse=True)
        unmarked = divide(jax.nn.sigmoid(first + shift), -jnp.expm1(missed_from_here))
        return jnp.where(marked, jax.nn.sigmoid(again + shift), unmarked)

    probability, derivative = jax.jvp(probabilities, (0.0,), (1.0,))
    # An animal still unseen on the last occasion is certain to be caught on it.
    uncertain = (used > 0) & (marked | (jax.lax.cumsum(used, reverse=True) > 1))
    weight = divide(derivative, jnp.where(uncertain, probability * (1 - probability), 0.0))
    excess = (weight * (caught - probability)).sum(0) ** 2 - (weight * derivative).sum(0)
    return data.counts @ excess / jnp.sqrt(data.counts @ excess**2)


@in_float64
def individual_variation_test(fit: Fit) -> Check:
    """Huggins' two-sided test for differences among animals that a `huggins` fit leaves unexplained.

    Args:
        fit: a `huggins` fit with no latent heterogeneity.

    Returns:
        A `Check`. A small p-value means that the model misses some differences.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> round(jc.individual_variation_test(fit).statistic, 1)  # Huggins (1991) has 2.434.
        2.4
    """
    if fit.fitted.method.tests is not tests or fit.status != "ok":
        raise NotApplicableError("The test needs a huggins fit with the status ok, and without h, h2 or h3.")
    if fit.data.occasions < 3 and not fit.fitted.method.covariates:
        return Check(
            "unexplained", nan, nan, nan, fit.method, remark="Two samples cannot show such differences."
        )
    z = float(run(individual_variation, (), fit.fitted.prepared, fit.fitted.estimate.solution, once=True))
    test = Check("unexplained", z, nan, 2 * normal_tail(abs(z)), fit.method)
    if test.rejected and fit.seen < FEW_ANIMALS and z < 0:
        return replace(test, remark=f"{test.meaning} With so few animals, this test says that too often.")
    return test


def tests(fit: Fit) -> list[Check]:
    return [individual_variation_test(fit)]
