"""Zero-truncated regression, with the Horvitz-Thompson estimate (van der Heijden et al. 2003).

A unit is recorded y times with probability p_y, whose mean is μ = exp(x·β): Poisson, geometric, or negative
binomial with variance μ + αμ². A share ω may be recorded just once whatever their μ.

    Extra ones           Likelihood of y                            P, the probability of being seen
    none                 p_y / P                                    1 − p₀
    among those seen     ω [y = 1] + (1 − ω) p_y / P                1 − p₀
    in the population    (ω [y = 1] + (1 − ω) p_y) / P              1 − (1 − ω) p₀

As for Huggins' model, N = Σ 1/P, and its sampling variance is Σ (1 − P)/P².
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable, sum_by
from jaxcap.engine.numerics.elementwise import complement, log_probability, softplus
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.row_sum import RowSum
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models import weights
from jaxcap.models.register import regression
from jaxcap.models.register.data import Register, as_register, tallied
from jaxcap.models.register.regression import Units
from jaxcap.models.tallies import ONE_ANIMAL

#: A test of fit holds the probability of every count for every unit.
MAX_CELLS = 20_000_000
NONE_TWICE = Finding(Status.NO_FINITE_ESTIMATE, "No unit was recorded more than once.")
UNBOUNDED = Finding(
    Status.NO_FINITE_ESTIMATE,
    "The likelihood keeps rising with the dispersion, as the model adds units that are all but never recorded.",
)
IMPRECISE, FEW_REPEATS = 0.2, 20
LOOSE = (
    "The data say little of how many go unrecorded once the shape of the counts is free, so the interval may miss N. "
    "'chao' gives a lower bound."
)
#: The α from which the distribution is all but the logarithmic series, which has no p₀.
MAX_DISPERSION = 1e4


class Form(NamedTuple):
    distribution: str
    #: Where the extra ones are: "seen", "population", or "" for none.
    inflated: str

    @property
    def constants(self) -> list[str]:
        """The parameters after the coefficients, which are log α and logit ω."""
        return [
            name
            for name, has in (
                ("dispersion", self.distribution == "negative-binomial"),
                ("inflation", self.inflated),
            )
            if has
        ]


def log_count(form: Form, predictors: Any, times: Array) -> tuple[Array, Array]:
    """log(y! p_y), and log p₀."""
    log_mean = predictors[0]
    if form.distribution == "poisson":
        return times * log_mean - jnp.exp(log_mean), -jnp.exp(log_mean)
    if form.distribution == "geometric":
        return times * log_mean - (times + 1) * softplus(log_mean), -softplus(log_mean)
    log_odds, size = predictors[1] + log_mean, jnp.exp(-predictors[1])
    ways = log_falling_factorial(size - 1, times)
    return ways + times * log_odds - (times + size) * softplus(log_odds), -size * softplus(log_odds)


def log_given_seen(form: Form, predictors: Any, times: Array, log_factorial: Array) -> tuple[Array, Array]:
    """The log probability of y for a unit that was seen, and P."""
    count, missed = log_count(form, predictors, times)
    count = count if form.distribution == "geometric" else count - log_factorial
    if not form.inflated:
        return count - log_probability(complement(missed)), complement(missed)
    ordinary = -softplus(predictors[-1])
    seen = complement(missed + (ordinary if form.inflated == "population" else 0.0))
    log_seen = log_probability(seen)
    extra = predictors[-1] + ordinary - (log_seen if form.inflated == "population" else 0.0)
    own = ordinary + count - log_seen
    return jnp.where(times == 1, own + softplus(extra - own), own), seen


def term(form: Form, predictors: Any, row: tuple[Array, Array, Array]) -> Array:
    return row[2] * log_given_seen(form, predictors, *row[:2])[0]


def values(units: Units) -> tuple[Array, Array, Array]:
    return units.times, units.log_factorial, units.counts


def constraints(units: Units) -> Array:
    own, every = len(units.intercept), len(units.columns)
    return np.vstack([np.arange(every) < own, np.eye(every)[own:]])


def _predictors(parameters: Array, units: Units) -> list[Array]:
    mean = regression.predictor(parameters, units)
    return [mean, *(jnp.broadcast_to(value, mean.shape) for value in parameters[len(units.intercept) :])]


def probability_seen(form: Form, parameters: Array, units: Units) -> Array:
    return log_given_seen(form, _predictors(parameters, units), units.times, units.log_factorial)[1]


def abundance(form: Form, parameters: Array, units: Units) -> Array:
    return (units.counts / probability_seen(form, parameters, units)).sum()


def sampling_variance(form: Form, parameters: Array, units: Units) -> Array:
    seen = probability_seen(form, parameters, units)
    return units.counts @ ((1 - seen) / seen**2)


def start(form: Form, units: Units) -> Array:
    """The mean of the geometric is that of y − 1; the Poisson's lies between that and twice that."""
    xp = namespace(units)
    mean = divide(units.counts @ (units.times - 1) + 0.5, units.seen)
    mean = xp.minimum(2 * mean, mean + 0.8) if form.distribution == "poisson" else mean
    rest = [{"dispersion": 0.0, "inflation": -1.5}[name] for name in form.constants]
    return xp.concatenate([units.intercept * xp.log(mean + 1e-9), np.array(rest)])


def report(form: Form, parameters: Array, units: Units) -> dict[str, Array]:
    inverse_links = {"dispersion": jnp.exp, "inflation": jax.nn.sigmoid}
    rest = zip(form.constants, parameters[len(units.intercept) :], strict=True)
    return regression.coefficients(parameters, units) | {
        name: inverse_links[name](value) for name, value in rest
    }


def details(form: Form, parameters: Array, units: Units) -> dict[str, Array]:
    return weights.details(1 / probability_seen(form, parameters, units), units.counts)


def diagnose(form: Form, parameters: Array, units: Units) -> Findings:
    return {
        ONE_ANIMAL: units.seen < 2,
        NONE_TWICE: units.counts @ (units.times - 1) <= 0,
        UNBOUNDED: report(form, parameters, units).get("dispersion", 0.0) > MAX_DISPERSION,
        weights.CARRIED: weights.few_carry(details(form, parameters, units), units.seen),
    }


@cache
def likelihood(form: Form) -> Likelihood:
    return Likelihood(
        RowSum(partial(term, form), regression.design, values, constraints),
        portable(partial(start, form)),
        partial(abundance, form),
        sampling_variance=partial(sampling_variance, form),
        report=partial(report, form),
        details=partial(details, form),
        diagnose=partial(diagnose, form),
        family="counts",
    )


def _by_count(form: Form, most: int, parameters: Array, units: Units) -> Array:
    """Counts by rows: the probability of each count given that the unit was seen, with the tail in the last."""
    times = jnp.broadcast_to(jnp.arange(1.0, most)[:, None], (most - 1, len(units.times)))
    predictors = [jnp.broadcast_to(value[None, :], times.shape) for value in _predictors(parameters, units)]
    listed = jnp.exp(log_given_seen(form, predictors, times, jax.lax.lgamma(times + 1))[0])
    return jnp.vstack([listed, jnp.maximum(1 - listed.sum(0), 0.0)[None, :]])


def expected(form: Form, most: int, parameters: Array, units: Units) -> dict[str, Array]:
    return {"frequencies": _by_count(form, most, parameters, units) @ units.counts}


def observed(most: int, units: Units) -> dict[str, Array]:
    return {
        "frequencies": sum_by(namespace(units).minimum(units.times, most).astype(int) - 1, units.counts, most)
    }


def one_row_each(most: int, fit: Any) -> tuple[Units, Register, Array]:
    data = as_register(fit.fitted.data, fit.method)
    if most * fit.seen > MAX_CELLS or (data.units % 1).any():
        raise NotApplicableError(
            f"The test takes whole units, and at most {MAX_CELLS:,} units × possible counts."
        )
    owners = np.repeat(np.arange(len(data.units)), data.units.astype(int))
    return fit.fitted.prepared, data.select(owners).with_counts(np.ones(len(owners))), owners


def draw(
    form: Form, most: int, key: jax.Array, parameters: Array, source: tuple[Units, Register, Array]
) -> Register:
    units, blank, owners = source
    below = _by_count(form, most, parameters, units).cumsum(0)[:-1, owners]
    return tallied(
        replace(blank, times=1.0 + (below <= jax.random.uniform(key, (1, len(owners)))).sum(0)), most
    )


def few_repeats(name: str, data: Any, _: Estimate) -> Array:
    """With ones set apart, the mean rests on those recorded three times or more."""
    rows = as_register(data, name)
    return rows.units @ (rows.times > 2) < FEW_REPEATS


def build(spec: Spec, data: Any) -> Likelihood:
    spec.allow("inflated")
    inflated = spec.choice("inflated", (False, True, "seen", "population"), False)
    form = Form(spec.family, "seen" if inflated is True else inflated or "")
    structure = {
        "kind": int(spec.family == "geometric"),
        "classes": 1 + bool(inflated),
        "spread": "dispersion" in form.constants,
    }
    method = regression.with_formula(likelihood(form), spec, data, len(form.constants), **structure)
    frequencies = as_register(data, spec.text).frequencies
    most = len(frequencies) + 2  # type: ignore[arg-type]
    if inflated:
        text = f"{spec.family} ~ {(spec.formula or '1').strip()}"
        plain = replace(build(replace(spec, options={}), data), name=text)
        method = replace(method, matching=lambda: plain, doubtful=partial(few_repeats, spec.text))
    return replace(
        method,
        cautions=lambda _, estimate: {
            LOOSE: bool(form.constants) & (estimate.se > IMPRECISE * estimate.abundance)
        },
        expected=partial(expected, form, most),
        observed=partial(observed, most),
        draw=partial(draw, form, most),
        draw_from=partial(one_row_each, most),
    )
