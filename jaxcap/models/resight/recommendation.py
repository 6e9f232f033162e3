"""Which estimate from sightings to report."""

from math import isnan

from jaxcap.analysis.fit import fit_with
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.models.resight.data import Sightings
from jaxcap.registry import applies

WHY = {
    "resight(admissible=true)": "The number of marks is unknown, and nothing shows that some animals were easier to "
    "see, so this is Arnason's admissible estimate.",
    "poisson-lognormal": "This is the Poisson log-normal estimate, which allows some animals to be easier to see "
    "than others.",
    "logit-normal": "This is the logit-normal estimate, for surveys that see each animal at most once.",
    "bowden": "This is Bowden's estimate, which holds up where the likelihood fails or many marks could not be read.",
}
TOO_WIDE = 4.0


def recommend(data: Sightings, fits: tuple[Fit, ...], settings: Settings) -> Recommendation:
    def fitted(method: str) -> Fit:
        return next((fit for fit in fits if fit.method == method), None) or fit_with(data, method, settings)

    fit = fitted(data.recommended)
    # Bowden's estimate needs no search, and no distribution that could fail to fit.
    if isnan(fit.abundance) and applies("bowden", data) and not isnan(fitted("bowden").abundance):
        fit = fitted("bowden")
    if isnan(fit.abundance):
        return Recommendation(fit, False, (fit.reason,))
    lower, upper = fit.interval()
    doubts = [
        *fit.cautions,
        *(
            []
            if upper <= TOO_WIDE * lower
            else ["The interval is too wide for the estimate to be relied on."]
        ),
    ]
    return Recommendation(fit, not doubts, (WHY[fit.method], *doubts))
