"""The logit-normal model (McClintock, White, Burnham and Pryde 2009), for surveys that see an animal at most once.

Each of n known marks is seen on survey i with probability p_i = logistic(b_i + σz). With m_i its mean over z, and
e_i = ε_i/n for the marks that could not be read,

    μ_i = m_i + e_i,    E = Σ μ_i,    V = Σ μ_i (1 − μ_i) + 2 Σ_{l<i} (∫ p_l p_i − m_l m_i − e_l μ_i),    N = U + n

The term e_l μ_i is Program MARK's. It depends on the order of the surveys, and `symmetric=true` leaves it out.
Departure from MARK: it is also left out where it would take about a quarter of V or more, and so could bring V to 0.
With marks that are all alike, σ is 0.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.resight import mark_resight
from jaxcap.models.resight.data import Sightings
from jaxcap.models.resight.mark_resight import LOG_WEIGHTS, NODES, Marks, Parameters, log_average

MAX_ORDERED, MAX_SIGMA = 0.25, 8.0
ALL_OR_NONE = Finding(
    Status.NOT_IDENTIFIABLE,
    "The marks were seen on all the surveys or on none, so sigma has no limit. Use 'bowden'.",
)
ALIKE = (
    "The marks do not tell animals apart, so all are taken as equally easy to see. If they differ, the "
    "interval is too short."
)


def _logits(parameters: Parameters, marks: Marks) -> Array:
    """Populations by surveys by nodes."""
    return mark_resight.linear(parameters, marks)[:, :, None] + parameters["spread"] * NODES[None, None, :]


def _loglik(parameters: Parameters, marks: Marks, *, symmetric: bool) -> Array:
    logits, surveyed, weights = _logits(parameters, marks), marks.surveyed[:, :, None], np.exp(LOG_WEIGHTS)
    # A history matters only through its number of sightings, given the totals of the surveys.
    by_node = (
        marks.times[:, :, None] * parameters["spread"] * NODES[None, None, :]
        - (surveyed * softplus(logits)).sum(1)[:, None, :]
    )
    own = (marks.read * mark_resight.linear(parameters, marks)).sum() + (
        marks.animals * log_average(by_node)
    ).sum()
    p, unread = surveyed * jax.nn.sigmoid(logits), marks.unread / marks.known[:, None]
    m = p @ weights
    mu = m + unread
    pairs = (p.sum(1) ** 2 - (p**2).sum(1)) @ weights - (m.sum(1) ** 2 - (m**2).sum(1))
    missed = 1 - (marks.read + marks.unread).sum(1) / (marks.known * marks.surveyed.sum(1))
    small = unread.sum(1) <= (0.0 if symmetric else MAX_ORDERED) * missed
    ordered = jnp.where(small, 2 * ((unread.cumsum(1) - unread) * mu).sum(1), 0.0)
    return own + mark_resight.log_unmarked(
        parameters, marks, mu.sum(1), (mu * (1 - mu)).sum(1) + pairs - ordered
    )


def shares(parameters: Parameters, marks: Marks) -> tuple[Array, Array, None]:
    return mark_resight.unmarked(parameters, marks) + marks.known, jnp.zeros_like(marks.known), None


def abundance(parameters: Parameters, marks: Marks) -> Array:
    return shares(parameters, marks)[0].sum()


@portable
def start(marks: Marks) -> Parameters:
    surveys = marks.surveyed.sum(1)
    p = (marks.read.sum() + 0.5) / (marks.known @ surveys + 1)
    return mark_resight.start(marks, namespace(marks).log(p / (1 - p)), p * surveys)


def diagnose(parameters: Parameters, marks: Marks) -> Findings:
    return mark_resight.diagnose(parameters, marks) | {ALL_OR_NONE: jnp.abs(parameters["spread"]) > MAX_SIGMA}


def expected(parameters: Parameters, marks: Marks) -> dict[str, Array]:
    p = jax.nn.sigmoid(_logits(parameters, marks)[0])

    def advance(cells: jax.Array, seen: jax.Array) -> tuple[jax.Array, None]:
        return cells + jnp.roll(cells * seen[None, :], 1, 0) - cells * seen[None, :], None

    cells = (
        marks.seen
        * jax.lax.scan(advance, jnp.zeros((len(p) + 1, len(NODES))).at[0].set(1.0), p)[0]
        @ np.exp(LOG_WEIGHTS)
    )
    return {"never": cells[:1], "frequencies": cells[1:]}


def draw(key: jax.Array, parameters: Parameters, source: tuple[Marks, Sightings, Array]) -> Sightings:
    marks, data, animals = source
    for_animals, for_surveys = jax.random.split(key)
    own = parameters["spread"] * jax.random.normal(for_animals, (len(animals), 1))
    seen = jax.random.bernoulli(for_surveys, jax.nn.sigmoid(mark_resight.linear(parameters, marks) + own))
    frequencies = jnp.bincount(seen.sum(1), length=seen.shape[1] + 1)[1:]
    return replace(data, frequencies=frequencies * 1.0, surveys=seen.sum(0) * 1.0)


LOGIT_NORMAL = Likelihood(
    partial(_loglik, symmetric=False),
    start,
    abundance,
    free=mark_resight.free,
    shares=shares,
    report=mark_resight.report,
    diagnose=diagnose,
    cautions=mark_resight.cautions,
    family="logit-normal",
)
SYMMETRIC = replace(LOGIT_NORMAL, loglik=partial(_loglik, symmetric=True))


def build(spec: Spec, data: Any) -> Likelihood:
    spec.allow("sigma", "symmetric")
    members = mark_resight.members_of(spec, data)
    if any(member.surveys is None for member in members):
        raise NotApplicableError(
            f"'{spec.text}' needs separate surveys, on each of which an animal is counted at most once, and the "
            "number of marks. `jaxcap resight` takes those as --surveys and --known-marks. Otherwise "
            "use 'poisson-lognormal'."
        )
    surveys = max(len(member.surveys) for member in members)  # type: ignore[arg-type]
    varied = surveys > 1 and all(member.frequencies is not None for member in members)
    chosen = SYMMETRIC if spec.choice("symmetric", (True, False), False) else LOGIT_NORMAL
    method = mark_resight.with_formula(chosen, spec, data, surveys, varied=varied)
    if not varied:
        return replace(method, notes=(*method.notes, ALIKE))
    if not isinstance(data, Sightings):
        return method
    return replace(
        method,
        expected=expected,
        observed=partial(mark_resight.observed, surveys),
        draw=draw,
        draw_from=lambda fit: (fit.fitted.prepared, fit.data, np.zeros(round(fit.seen))),
    )
