"""The recommended estimate in plain sentences: how it was reached, and how far to trust it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxcap.analysis.assumptions import SIGNIFICANT, Check
from jaxcap.analysis.groups import POOLED
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.models.auto import blend as auto

#: Estimates further apart than this ratio disagree; so does an interval whose ends are further apart than the next.
DISAGREE = 1.5
TOO_WIDE = 4.0
#: With fewer animals recaptured than this, every estimate turns on a few captures.
MIN_RECAPTURED = 7
#: A model with covariates is worth pointing to once its AICc is lower by this much.
CLEARLY_BETTER = 4.0

EFFECTS = {"time": "with time", "behaviour": "after first capture", "heterogeneity": "between animals"}


def recommend(alone: str, fit: Fit, others: Sequence[Fit], tests: Sequence[Check]) -> Recommendation:
    """Explain a fit of `auto`, in the light of the other fits and the tests.

    `alone` is the one method that it stands for, if it is no blend.
    """
    if np.isnan(fit.abundance):
        return Recommendation(
            fit, False, (fit.reason, f"The number seen, {fit.seen:,.0f}, is a lower limit.")
        )
    doubts = _doubts(fit)
    sentences = [*_how(alone, fit), *_assumptions(tests), *doubts, *_covariates(others)]
    return Recommendation(fit, not doubts, tuple(sentences))


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _parts(fit: Fit) -> dict[str, float]:
    """The estimates that went into the blend."""
    details = fit.details
    if "trap_response" not in details:
        return {}
    names = auto.part_names(fit.fitted.data)
    return {
        name: value
        for name, value, weight in zip(names, details["parts"], details["weights"], strict=True)
        if weight > 0
    }


def _how(alone: str, fit: Fit) -> list[str]:
    parts = _parts(fit)
    if not parts:
        return [f"These data leave nothing to choose between, so this is the estimate of {alone}."]
    listed = _listed([f"{name} ({value:,.0f})" for name, value in parts.items()])
    allowed = (
        "a trap response, which the data show"
        if fit.details["trap_response"]
        else "differences among animals"
    )
    sentences = [f"It is a weighted mean of estimates that allow for {allowed}: {listed}."]
    if fit.details["floored"]:
        sentences.append(
            "That mean was raised to the lower limit of the model with equal catchability, which errs low."
        )
    if fit.status == "boundary":
        return [*sentences, "Nothing in the data points to animals beyond those seen."]
    if fit.failed_resamples is None:
        sentences.append("The interval also allows for not knowing the right model.")
    return sentences


def _assumptions(tests: Sequence[Check]) -> list[str]:
    if not any(np.isfinite(test.p) for test in tests):
        return ["Closure and equal catchability could not be tested on these data."]
    failed = [test.name for test in tests if test.rejected]
    sentences = []
    if effects := [EFFECTS[name] for name in failed if name in EFFECTS]:
        sentences.append(f"The data contradict equal catchability: it seems to vary {_listed(effects)}.")
    if "closure" in failed:
        sentences.append(
            "The closure test fails. A trap response or uneven catches can cause that, but if animals came and "
            "went, no estimate is the number present at one time."
        )
    return sentences or ["The tests contradict no assumption, though with few animals they miss much."]


def _doubts(fit: Fit) -> list[str]:
    parts, (lower, upper) = list(_parts(fit).values()), fit.interval()
    doubts = [POOLED] if POOLED in fit.notes else []
    if parts and max(parts) > DISAGREE * min(parts):
        doubts.append(
            f"The methods disagree too much to trust any: they range from {min(parts):,.0f} to {max(parts):,.0f}."
        )
    elif upper > TOO_WIDE * lower:
        doubts.append("The interval is too wide for the estimate to be relied on.")
    if (recaptured := _recaptured(fit.data)) < MIN_RECAPTURED:
        doubts.append(f"Too few animals were recaptured ({recaptured:g}) for any estimate to be relied on.")
    if (
        "constant_from" in fit.details
        and np.fmax.reduce(fit.details["p_values"], initial=np.nan) < SIGNIFICANT
    ):
        doubts.append("The catches do not decline as any removal model says they should.")
    return doubts


def _recaptured(data: Any) -> float:
    """Infinite for designs that do not rest on recaptures, or that judge their own."""
    if isinstance(data, Captures):
        return float(data.counts @ (data.histories.sum(1) > 1))
    if isinstance(data, Counts) and data.frequencies is not None:
        return float(data.seen - data.frequencies[0])
    if isinstance(data, Counts) and data.caught is not None:
        return float(data.caught.sum() - data.seen)
    return np.inf


def _covariates(others: Sequence[Fit]) -> list[str]:
    ranked = sorted(
        (fit for fit in others if fit.family == "huggins" and fit.status == "ok" and np.isfinite(fit.aicc)),
        key=lambda fit: fit.aicc,
    )
    plain = [fit for fit in ranked if not fit.fitted.method.individual]
    if not plain or ranked[0].aicc > plain[0].aicc - CLEARLY_BETTER:
        return []
    best = ranked[0]
    return [
        f"The recommendation uses no covariates, but they help here: {best.method} has the lowest AICc, by "
        f"{plain[0].aicc - best.aicc:.1f}, and gives {best.abundance:,.0f}."
    ]
