"""The generalised removal estimator of Otis et al. (1978), which reads first captures alone.

Model k leaves the probability of first capture free before occasion k, and makes it constant from k on:

    log L = log N!/(N − S)! + Σ_j [u_j log p_j + (N − M_{j+1}) log(1 − p_j)]

Each of k = 1 … t − 2 is fitted, and tested by Pearson's χ² on t − k − 1 degrees of freedom. The first with
P > 0.2 is chosen, or else the one with the largest P. The variance is that model's inverse information.

Departures from the monograph: N is continuous; two occasions give model 1, untested.
"""

from functools import partial
from math import log
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.equations import RUNAWAY
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.numerics.special import chi_square_tail, log_falling_factorial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies

GOOD_FIT = 0.2
POOR_FIT = 0.05
#: The search for N − S runs from this to `RUNAWAY` times S.
MIN_UNSEEN = 1e-8
HALVINGS = 36
UNEQUAL = (
    "Where animals differ in catchability the estimate errs low, and its interval often falls short of N. "
    "If they were marked and released, 'ee ~ b + h' does better."
)


class Model(NamedTuple):
    """The sufficient statistics of model k, or of every k along an axis."""

    #: M_k, and the animals first caught from occasion k on.
    before: Array
    caught: Array
    #: The occasions from k on, and the times that those animals were missed on them.
    occasions: Array
    misses: Array


class Chosen(NamedTuple):
    unseen: Array
    #: −d² log L / dN², with the probabilities profiled out.
    information: Array
    #: k, and its P value.
    model: Array
    p_value: Array
    #: The probability of recapture over that of first capture, both from occasion k on.
    phi: Array
    #: For every k; NaN beyond t − 2.
    estimates: Array
    p_values: Array


def _from_each_on(values: Array) -> Array:
    return values.sum() - values.cumsum() + values


def models(summary: Summary) -> Model:
    caught = _from_each_on(summary.new)
    occasions = jnp.maximum(_from_each_on(summary.sampled), 1.0)
    return Model(summary.seen - caught, caught, occasions, _from_each_on(caught) - caught)


def profile(unseen: Array, model: Model) -> Array:
    """log L at the best probabilities for this N − S, less a constant. The free occasions telescope."""
    seen, left = model.before + model.caught, unseen + model.caught
    free = -left * jnp.log1p(model.before / left) - model.before * jnp.log(unseen + seen)
    misses = model.misses + model.occasions * unseen
    constant = -misses * jnp.log1p(model.caught / misses) - model.caught * jnp.log(misses + model.caught)
    return log_falling_factorial(unseen, seen) + free + constant


def score(unseen: Array, model: Model) -> Array:
    return jax.jvp(lambda x: profile(x, model), (unseen,), (jnp.ones_like(unseen),))[1]


def maximise(model: Model) -> Array:
    """N − S for every k at once, by bisection on its logarithm. `Bisection` would double a first fit's time."""
    low = jnp.full_like(model.caught, log(MIN_UNSEEN))
    width = jnp.log(2 * RUNAWAY * (model.before + model.caught + 1)) - low

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        start, half = bracket[0], bracket[1] / 2
        return start + half * (score(jnp.exp(start + half), model) > 0), half

    return jnp.exp(jax.lax.fori_loop(0, HALVINGS, halve, (low, width))[0])


def capture_probability(unseen: Array, model: Model) -> Array:
    """The p of first capture, from occasion k on."""
    return model.caught / (model.misses + model.occasions * unseen + model.caught)


def pearson(unseen: Array, model: Model, summary: Summary) -> Array:
    """χ² for every k. The occasions before k are fitted exactly."""
    p = capture_probability(unseen, model)
    since = np.arange(unseen.size)[None, :] - np.arange(unseen.size)[:, None]
    fitted = ((unseen + model.caught) * p)[:, None] * (1 - p)[:, None] ** np.maximum(since, 0.0)
    terms = divide((summary.new[None, :] - fitted) ** 2, fitted)
    return jnp.where(since >= 0, terms, 0.0) @ summary.sampled


def choose(inputs: Tallies) -> Chosen:
    summary = jax.lax.stop_gradient(inputs.summary)
    every = models(summary)
    unseen, df = maximise(every), every.occasions - 2
    p_values = chi_square_tail(pearson(unseen, every, summary), df)
    k = jnp.argmax(jnp.where(df > 0, jnp.where(p_values > GOOD_FIT, 1.0, p_values), -1.0))
    model = jax.tree.map(lambda values: values[k], models(inputs.summary))

    # A last Newton step closes the bracket, and carries the root's derivative with respect to the counts.
    slope, curvature = jax.jvp(partial(score, model=model), (unseen[k],), (1.0,))
    inside = (unseen[k] > 2 * MIN_UNSEEN) & (unseen[k] < RUNAWAY * summary.seen)
    root = unseen[k] - jnp.where(inside, divide(slope, curvature), 0.0)
    finite = jnp.where(unseen < RUNAWAY * summary.seen, summary.seen + unseen, jnp.inf)
    phi = divide(inputs.options[k], capture_probability(root, model), jnp.nan)
    return Chosen(root, -curvature, k + 1.0, p_values[k], phi, jnp.where(df > 0, finite, jnp.nan), p_values)


def abundance(chosen: Chosen, inputs: Tallies) -> Array:
    return inputs.summary.seen + chosen.unseen


def variance(chosen: Chosen, _: Tallies) -> Array:
    return divide(1.0, chosen.information)


def details(chosen: Chosen, _: Tallies) -> dict[str, Array]:
    return {
        "constant_from": chosen.model,
        "phi": chosen.phi,
        "estimates": chosen.estimates,
        "p_values": chosen.p_values,
    }


def diagnose(chosen: Chosen, inputs: Tallies) -> Findings:
    summary = inputs.summary
    later = "The chance of first capture was taken as constant from occasion {constant_from:.0f} on."
    return tallies.too_few(summary) | {
        tallies.NO_DECLINE: chosen.unseen >= RUNAWAY * summary.seen,
        Finding(Status.OK, later): chosen.model > 1,
        Finding(Status.OK, "No removal model fits the first captures (P < 0.05)."): chosen.p_value < POOR_FIT,
    }


def prepare(data: Captures | Counts) -> Prepared:
    """Recaptures serve φ alone, so they are set aside, as Σ m / Σ M from each occasion on."""
    summary = summarise(data)
    recaptured = summary.new * np.nan if summary.recaptured is None else summary.recaptured
    return tallies.with_removals(
        divide(_from_each_on(recaptured), _from_each_on(summary.marked), np.nan), data
    )


REMOVAL = ClosedForm(
    choose,
    abundance,
    summarise=tallies.tally,
    variance=variance,
    details=details,
    diagnose=diagnose,
    prepare=prepare,
    classic="Mbh",
    individual=False,
)


def build(spec: Spec, data: Any) -> ClosedForm:
    tallies.require_removals(spec, data)
    return tallies.of_first_captures(safeguarded(REMOVAL, "b", data, UNEQUAL), data)
