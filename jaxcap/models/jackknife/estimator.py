"""The jackknife of Burnham and Overton (1979), for animals or species.

    N_k = S + Σ_{i ≤ k} α_ik f_i,    var N_k = Σ (1 + α_ik)² f_i − N_k

The chosen order is the first whose difference from the next is not significant, by default at 5%; the
default estimate lies between it and the order below, where the P value would be just at that level.

Where the paper is silent: orders that coincide have P = 1, and order 3 is used if every test rejects.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, divide, namespace
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import InputError
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies, leading_frequencies, safe_sqrt

ORDERS = np.arange(1, 6)
SIGNIFICANCE = 0.05
LAST_RESORT = 3
BIASED = (
    "The jackknife's interval ignores its bias and often misses N, above all on few occasions. "
    "'chao(finite=true)' covers more often."
)

# Table 1: α_ik is ± a polynomial in t, given from its highest power down, over t (t − 1) … (t − i + 1).
_TABLE = [
    [[1, -1]],
    [[2, -3], [1, -4, 4]],
    [[3, -6], [3, -15, 19], [1, -9, 27, -27]],
    [[4, -10], [6, -36, 55], [4, -42, 148, -175], [1, -16, 96, -256, 256]],
    [[5, -15], [10, -70, 125], [10, -120, 485, -660], [5, -90, 610, -1845, 2101], np.poly([5] * 5)],
]
_POLYNOMIALS = np.array(
    [[np.pad(terms, (0, 6 - len(terms))) for terms in [*row, *[[0]] * 4][:5]] for row in _TABLE]  # type: ignore[arg-type,misc]
)


class Variant(NamedTuple):
    #: α, by order and frequency.
    coefficients: Array
    #: The highest order that the data allow.
    highest: Array
    #: 0 to choose it by the tests.
    order: Numeric
    interpolate: Boolean
    significance: Numeric


class Choice(NamedTuple):
    order: Array
    #: How much of each order's estimate goes into the result.
    mixture: Array
    all_rejected: Array
    below_seen: Array


def coefficients(occasions: Numeric) -> Array:
    """α_ik. It is written in 1/t, so that t may be infinite."""
    xp = namespace(occasions)
    t = xp.maximum(occasions, 2.0)
    falling = xp.cumprod(xp.where(t >= ORDERS, 1 - (ORDERS - 1) / t, 1.0))
    table = (_POLYNOMIALS @ (1 / t) ** np.arange(6.0)) * ((-1.0) ** (ORDERS + 1) / falling)[None, :]
    # Order t equals order t − 1. Repeating that row makes their difference exactly zero.
    return table[xp.minimum(ORDERS, t - 1).astype(int) - 1]


def by_order(inputs: Tallies) -> Array:
    """N_1 to N_5."""
    return inputs.summary.seen + inputs.options.coefficients @ leading_frequencies(inputs.summary, 5)


def squared_statistics(inputs: Tallies) -> Array:
    """T_k² for each order against the next, given S."""
    f, seen = leading_frequencies(inputs.summary, 5), inputs.summary.seen
    steps = jnp.diff(inputs.options.coefficients, axis=0)
    square = (steps @ f) ** 2
    # With every animal in one class the variance is zero, and any difference is significant.
    return square * (seen - 1) / jnp.maximum(seen * (steps**2 @ f) - square, 1e-12)


def two_sided(squared: Array) -> Array:
    return jax.lax.erfc(safe_sqrt(squared / 2))


def choose(inputs: Tallies) -> Choice:
    options, p_values = inputs.options, two_sided(squared_statistics(inputs))
    accepted = (p_values > options.significance) & (options.highest > ORDERS[:-1])
    first = jnp.where(accepted, ORDERS[:-1], 5).min()
    tested = options.order == 0
    found = tested & (first < 5)
    order = jnp.where(
        found, first, jnp.where(tested, jnp.minimum(LAST_RESORT, options.highest), options.order)
    )
    before, at = (jnp.where(k == ORDERS[:-1], p_values, 0.0).sum() for k in (first - 1, first))
    between = found & options.interpolate & (first > 1)
    share = jnp.where(between, divide(options.significance - before, at - before), 1.0)
    mixture = share * (order == ORDERS) + (1 - share) * (order - 1 == ORDERS)
    low = tested & (mixture @ by_order(inputs) < inputs.summary.seen - 1e-9)
    return Choice(
        jnp.where(low, 1.0, order), jnp.where(low, ORDERS == 1, mixture), tested & ~found & ~low, low
    )


def abundance(choice: Choice, inputs: Tallies) -> Array:
    return choice.mixture @ by_order(inputs)


def linear_variance(alpha: Array, inputs: Tallies) -> Array:
    """Σ (1 + α_i)² f_i − N, which simplifies because S = Σ f_i."""
    return (alpha * (1 + alpha)) @ leading_frequencies(inputs.summary, 5)


def variance(choice: Choice, inputs: Tallies) -> Array:
    """The paper's, which takes the choice of order as given."""
    return linear_variance(choice.mixture @ inputs.options.coefficients, inputs)


def details(choice: Choice, inputs: Tallies) -> dict[str, Array]:
    allowed, squared = inputs.options.highest >= ORDERS, squared_statistics(inputs)
    estimates, alpha = by_order(inputs), inputs.options.coefficients
    distinct = allowed[1:] & (alpha[1:] != alpha[:-1]).any(1)
    return {
        "order": choice.order,
        "estimates": jnp.where(allowed, estimates, jnp.nan),
        "standard_errors": jnp.where(allowed, safe_sqrt(linear_variance(alpha, inputs)), jnp.nan),
        "statistics": jnp.where(distinct, jnp.sign(jnp.diff(estimates)) * safe_sqrt(squared), jnp.nan),
        "p_values": jnp.where(allowed[1:], two_sided(squared), jnp.nan),
        "weights": choice.mixture,
        "coefficients": 1 + choice.mixture @ alpha,
    }


def diagnose(choice: Choice, inputs: Tallies) -> Findings:
    summary, options = inputs
    f1, f2 = leading_frequencies(summary, 2)
    return tallies.too_few(summary) | {
        Finding(
            Status.INSUFFICIENT_DATA, "Order {order:.0f} needs that many occasions and unpooled frequencies."
        ): options.order > options.highest,
        tallies.NO_SINGLES: (f1 == 0) & (choice.order == 1),
        Finding(
            Status.OK, "The tests accepted no order, so order {order:.0f} was used."
        ): choice.all_rejected,
        Finding(
            Status.OK, "The chosen order fell below the number seen, so order 1 was used."
        ): choice.below_seen,
        tallies.NO_DOUBLES: (f2 == 0) & (f1 > 0) & (options.highest > 1),
    }


JACKKNIFE = ClosedForm(
    choose,
    abundance,
    summarise=tallies.tally,
    variance=variance,
    details=details,
    diagnose=diagnose,
    classic="Mh",
    individual=False,
)


def prepare(order: int, interpolate: bool, significance: float, data: Captures | Counts) -> Prepared:
    t = np.inf if data.occasions is None else data.occasions * 1.0
    highest = namespace(t).minimum(t, min(tallies.unpooled(data), 5.0))
    options = Variant(
        coefficients(t), highest, np.float64(order), np.bool_(interpolate), np.float64(significance)
    )
    return tallies.with_frequencies(options, data)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula("order", "interpolate", "significance")
    order = spec.number("order", 0, 1, 5, whole=True)
    interpolate = spec.choice("interpolate", (True, False), not order)
    significance = spec.number("significance", SIGNIFICANCE, 1e-6, 0.5)
    if order and (interpolate or "significance" in spec.options):
        raise InputError(f"In '{spec.text}', a fixed order leaves nothing to interpolate or to test.")
    tallies.require(spec, data, "frequencies")
    method = replace(JACKKNIFE, prepare=partial(prepare, order, interpolate, significance))
    return safeguarded(method, "", data, BIASED)
