"""What the designs with births or deaths share.

Each is a set of multinomial catches. A design gives the share of the population with each mark, from the
size x and its rates, and both of its kinds are made here from that. A likelihood's parameters are
log(x − seen), then each rate times a span of the study, so that the unit of time does not matter.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Hook
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.bailey.two_sample import FEW, details, size_above_seen
from jaxcap.models.tallies import NO_RECAPTURES

Rates = dict[str, Array]

SATURATED = Finding(
    Status.INSUFFICIENT_DATA,
    "The likelihood is highest where a catch can hold no unmarked animal, and there its large-sample "
    "results fail.",
)
NONE_SPANNING = Finding(
    Status.INSUFFICIENT_DATA, "No mark from the first occasion was found on the last, so the formula gives 0."
)
EMPTY_CLASS = Finding(
    Status.OK,
    "One kind of recapture never occurred, so the data set no upper limit. The adjustment alone keeps "
    "the estimate finite: do not rely on it.",
)
ONLY_SHORTEST = Finding(
    Status.INSUFFICIENT_DATA, "Every recapture came after the shortest interval, so the rate has no estimate."
)
ONLY_LONGEST = Finding(
    Status.NO_FINITE_ESTIMATE, "Every recapture came after the longest interval, so the rate has no estimate."
)
SPARSE = Finding(Status.OK, f"With fewer than {FEW} recaptures of one kind the estimate may be biased.")
TOO_SPARSE = (
    "With so few recaptures the interval may miss N. On three evenly spaced occasions 'bailey' does better."
)
NEGATIVE_RATE = {
    rate: Finding(Status.OK, f"The {rate.replace('_', ' ')} is below 0: by chance, or an assumption fails.")
    for rate in ("birth_rate", "death_rate")
}


class Model(NamedTuple):
    """A design's own functions. Each takes the data first."""

    #: (data, size, **rates) to the share with each mark, in the order of `data.recaptured`.
    shares: Callable[..., Array]
    #: (data, shares) to the unmarked share at each catch, in the order of the rest of `data.counts`.
    unmarked: Callable[[Any, Array], Array]
    #: To the size of the catch that each kind of recapture came from.
    catches: Callable[[Any], Array]
    #: To a typical span of time for each rate.
    spans: Callable[[Any], Rates]
    #: To the findings that leave no estimate at all, and to those that leave only the adjusted one.
    unusable: Callable[[Any], Findings]
    unbounded: Callable[[Any], Findings]


def abundance(parameters: Rates, data: Any) -> Array:
    return size_above_seen(parameters["log_unseen"], data)


def fitted_rates(model: Model, parameters: Rates, data: Any) -> Rates:
    return {name: parameters[name] / span for name, span in model.spans(data).items()}


def fitted_shares(model: Model, parameters: Rates, data: Any) -> Array:
    return model.shares(data, abundance(parameters, data), **fitted_rates(model, parameters, data))


def loglik(model: Model, parameters: Rates, data: Any) -> Array:
    """Σ count × log share. It is NaN, so the search backs away, where marks would outnumber animals."""
    shares = fitted_shares(model, parameters, data)
    return data.counts @ jnp.log(jnp.append(shares, model.unmarked(data, shares)))


def start(model: Model, data: Any) -> Rates:
    """No births or deaths, and about Petersen's size, but more than all the marks."""
    rates: Rates = dict.fromkeys(model.spans(data), jnp.zeros(()))
    marks = model.shares(data, 1.0, **rates)
    size = (marks * (model.catches(data) + 1)).sum() / (data.recaptured.sum() + 0.5)
    most = 1 - model.unmarked(data, marks).min()
    return rates | {
        "log_unseen": jnp.log(jnp.maximum(jnp.maximum(size, 1.1 * most) - data.seen, data.seen / 2))
    }


def with_factors(rates: Rates) -> Rates:
    """The rates β and γ, each beside its factor per day: ρ = e^β and ν = e^(−γ)."""
    factors = {"birth_rate": ("birth_factor", 1), "death_rate": ("survival", -1)}
    return rates | {factors[name][0]: jnp.exp(factors[name][1] * rate) for name, rate in rates.items()}


def report(model: Model, parameters: Rates, data: Any) -> Rates:
    return with_factors(fitted_rates(model, parameters, data))


def _notes(rates: Rates, data: Any, failures: Findings) -> Findings:
    usable = ~jnp.stack(list(failures.values())).any()
    negative = {NEGATIVE_RATE[name]: usable & (rate < -1e-9) for name, rate in rates.items()}
    return negative | {SPARSE: usable & (data.recaptured.min() < FEW) & (data.recaptured.size <= 3)}


def diagnose(model: Model, parameters: Rates, data: Any) -> Findings:
    unmarked = model.unmarked(data, fitted_shares(model, parameters, data))
    saturated = ((unmarked < 1e-5) & (data.counts[data.recaptured.size :] == 0)).any()
    failures = model.unusable(data) | model.unbounded(data) | {SATURATED: saturated}
    return failures | _notes(fitted_rates(model, parameters, data), data, failures)


def is_sparse(data: Any, _: Estimate) -> Array:
    return data.recaptured.min() < FEW


def likelihood(model: Model, draw: Callable[[jax.Array, Any, Array], Any]) -> Likelihood:
    """The maximum-likelihood method. Its bootstrap draws catches from the fitted shares."""
    method = Likelihood(
        partial(loglik, model),
        partial(start, model),
        abundance,
        report=partial(report, model),
        details=details,
        diagnose=partial(diagnose, model),
        family="bailey",
        doubtful=is_sparse,
        cautions=lambda data, estimate: {TOO_SPARSE: is_sparse(data, estimate)},
    )

    def resample(key: jax.Array, data: Any, _: Array) -> Any:
        return draw(key, data, fitted_shares(model, method.fit(data).solution, data))

    return replace(method, resample=resample)


def log_ratio(above: Array, below: Array) -> Array:
    """NaN if either is 0, so that an infinite rate is shown as missing."""
    return jnp.log(above / below) * jnp.where((above > 0) & (below > 0), 1.0, jnp.nan)


def report_explicit(rates: Callable[[Any], Rates], _: Array, data: Any) -> Rates:
    return with_factors(rates(data))


def diagnose_adjusted(model: Model, rates: Callable[[Any], Rates], _: Array, data: Any) -> Findings:

    failures = model.unusable(data)
    empty = (data.recaptured.min() <= 0) & (data.recaptured[1] > 0)
    return failures | {EMPTY_CLASS: empty} | _notes(rates(data), data, failures | {EMPTY_CLASS: empty})


def adjusted(
    model: Model,
    draw: Callable[[jax.Array, Any, Array], Any],
    estimate: Callable[[Any], Array],
    variance: Hook,
    rates: Callable[[Any], Rates],
) -> ClosedForm:
    """The kind of method for three occasions. The rates are maximum likelihood's, with their variance by counts.

    There are as many parameters as kinds of recapture, so the fitted shares are the observed ones.
    """
    return ClosedForm(
        estimate,
        variance=variance,
        report=partial(report_explicit, rates),
        details=details,
        diagnose=partial(diagnose_adjusted, model, rates),
        resample=lambda key, data, _: draw(key, data, data.recaptured / model.catches(data)),
        matching=lambda: replace(likelihood(model, draw), name="bailey(adjusted=false)", interval="profile"),
        doubtful=is_sparse,
    )


def only_shortest_lag(data: Any) -> Findings:
    """For Jackson's methods: the rate runs to infinity and the size to 0."""
    total = data.recaptured.sum()
    return {ONLY_SHORTEST: (total > 0) & (data.recaptured[0] == total), NO_RECAPTURES: total <= 0}


def only_longest_lag(data: Any) -> Findings:
    return {ONLY_LONGEST: (data.recaptured[-1] > 0) & (data.recaptured[:-1].sum() <= 0)}
