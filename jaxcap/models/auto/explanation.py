"""The recommended estimate in plain sentences: what the data show, and how far to trust it."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from jaxcap.analysis.assumptions import SIGNIFICANT, Check, closure_in_words
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.models.auto.average import ON_PRIORS
from jaxcap.models.auto.misfit import nothing_fits
from jaxcap.models.auto.tables import MAX_TIME_EFFECTS
from jaxcap.models.safeguards import are_removals

#: An interval whose ends are further apart than this ratio is too wide.
TOO_WIDE = 4.0
#: With fewer animals recaptured than this, every estimate turns on a few captures.
MIN_RECAPTURED = 7
#: The least Bayes factor for each verdict.
VERDICTS = (
    (20, "strong evidence for"),
    (3, "some evidence for"),
    (1 / 3, "no clear evidence for or against"),
    (1 / 20, "some evidence against"),
    (0, "strong evidence against"),
)
NOTHING_FITS = (
    "No model of the set fits these data, so the interval may miss. Look for arrivals, deaths or lost marks."
)
ONE_AT_A_TIME = (
    "The tests sound surer because each looks at one effect alone, while these weigh all three together."
)


def recommend(fit: Fit, _: Sequence[Fit], tests: Sequence[Check]) -> Recommendation:
    if np.isnan(fit.abundance):
        return _no_estimate(fit)
    doubts = [*_doubts(fit), *(note for note in fit.notes if note == ON_PRIORS.text)]
    if nothing_fits(fit):
        doubts.append(NOTHING_FITS)
    sentences = [
        *_evidence(fit),
        *_disagreement(fit, tests),
        *_covariates(fit),
        *fit.fitted.method.notes,
        *closure_in_words(tests),
        *doubts,
    ]
    return Recommendation(fit, not doubts, tuple(sentences))


def recommend_alone(method: str, fit: Fit, _: Sequence[Fit], tests: Sequence[Check]) -> Recommendation:
    """Where `auto` stands for another method."""
    if np.isnan(fit.abundance):
        return _no_estimate(fit)
    doubts = _doubts(fit)
    if (
        "constant_from" in fit.details
        and np.fmax.reduce(fit.details["p_values"], initial=np.nan) < SIGNIFICANT
    ):
        doubts.append("The catches do not decline as any removal model says they should.")
    how = f"For data of this kind it is the estimate of {method}."
    return Recommendation(fit, not doubts, (how, *fit.cautions, *closure_in_words(tests), *doubts))


def _no_estimate(fit: Fit) -> Recommendation:
    return Recommendation(fit, False, (fit.reason, f"The number seen, {fit.seen:,.0f}, is a lower limit."))


def _evidence(fit: Fit) -> Iterator[str]:
    models, details = fit.fitted.prepared.models, fit.details
    direction = "trap-happy" if details["response"] > 0 else "trap-shy"
    slow = "slow " * bool(fit.fitted.prepared.tables.used.sum() > MAX_TIME_EFFECTS)
    # Counts cannot show these two together, so the evidence for one is none against the other.
    apart = not (models.response_sd * models.sigma).any()
    rivals = {"response": "heterogeneity", "heterogeneity": "response"} if apart else {}
    effects = {
        "time": (f"{slow}changes in catchability with time", models.time_sd),
        "response": ("a trap response", models.response_sd),
        "heterogeneity": (f"{'further ' if _used(fit) else ''}differences among animals", models.sigma),
    }
    absent = []
    for name, (words, spread) in effects.items():
        before, after = (
            models.probability @ (spread > 0) / models.probability.sum(),
            details[f"{name}_probability"],
        )
        if not before:
            absent.append(words)
            continue
        if name in rivals and details[f"{rivals[name]}_probability"] > max(after, 0.5):
            yield f"Without the histories it cannot allow for {words} as well, so the interval may miss."
            continue
        factor = after / max(1 - after, 1e-12) * (1 - before) / before
        verdict = next(verdict for least, verdict in VERDICTS if factor >= least)
        which = f": animals became {direction}" if name == "response" and factor >= 3 else ""
        chance = "over 99%" if after > 0.99 else "under 1%" if after < 0.01 else f"{after:.0%}"
        yield f"There is {verdict} {words} (probability {chance}){which}."
    if absent:
        why = (
            ", which these counts cannot show"
            if isinstance(fit.data, Counts) and "=" not in fit.method
            else ""
        )
        yield f"It does not allow for {' or '.join(absent)}{why}."


def _disagreement(fit: Fit, tests: Sequence[Check]) -> list[str]:
    effects = {"time": "time", "behaviour": "response", "heterogeneity": "heterogeneity"}
    rejected = [effects[test.name] for test in tests if test.rejected and test.name in effects]
    return [ONE_AT_A_TIME] if any(0 < fit.details[f"{x}_probability"] < 0.75 for x in rejected) else []


def _used(fit: Fit) -> list[str]:
    return list(compress(fit.fitted.method.labels["covariates"], fit.details.get("covariates", ())))


def _covariates(fit: Fit) -> list[str]:
    if used := _used(fit):
        return [f"Catchability varies with {_listed(used, 'and')}, which the estimate uses."]
    tried = fit.fitted.method.labels["covariates"]
    return [f"The evidence does not favour using {_listed(tried, 'or')}."] if tried else []


def _listed(items: Sequence[str], last: str) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {last} {items[-1]}"


def _doubts(fit: Fit) -> list[str]:
    lower, upper = fit.interval()
    doubts = []
    if upper > TOO_WIDE * lower:
        doubts.append("The interval is too wide for the estimate to be relied on.")
    if (recaptured := _recaptured(fit.data)) < MIN_RECAPTURED:
        doubts.append(f"Too few animals were recaptured ({recaptured:g}) for any estimate to be relied on.")
    return doubts


def _recaptured(data: Any) -> float:
    """Infinite for designs that do not rest on recaptures, or that judge their own."""
    if isinstance(data, Captures) and not are_removals(data):
        return float(data.counts @ (data.histories.sum(1) > 1))
    if isinstance(data, Counts) and data.frequencies is not None:
        return float(data.seen - data.frequencies[0])
    if isinstance(data, Counts) and data.caught is not None:
        return float(data.caught.sum() - data.seen)
    return np.inf
