"""A recommended estimate, with the sentences that explain it."""

from dataclasses import dataclass
from math import inf, isnan
from typing import Any

from jaxcap.analysis.result import Fit


def interval_in_words(level: float, lower: float, upper: float) -> str:
    if isnan(lower) or isnan(upper):
        return "no interval"
    end = "upwards, with no limit" if upper == inf else f"to {upper:,.0f}"
    return f"{100 * level:.6g}% interval {lower:,.0f} {end}"


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation:
    """The one estimate to report, and why. An `Analysis` that includes `auto` has one.

    Attributes:
        fit: the recommended fit.
        trusted: False when the methods disagree, or the data are too thin, for any estimate to be relied on.
        sentences: the explanation.

    Example:
        >>> analysis = jc.compare(jc.dataset("eagles"))
        >>> analysis.recommendation.fit.method
        'auto'
    """

    fit: Fit
    trusted: bool
    sentences: tuple[str, ...]

    @property
    def label(self) -> str:
        if isnan(self.fit.abundance):
            return "No estimate can be recommended."
        return "Recommended estimate" if self.trusted else "Rough estimate only"

    @property
    def headline(self) -> str:
        fit = self.fit
        if isnan(fit.abundance):
            return self.label
        return f"{self.label}: {fit.abundance:,.0f} ({interval_in_words(fit.level, *fit.interval())})"

    def to_dict(self) -> dict[str, Any]:
        record = self.fit.to_dict()
        kept = {name: record[name] for name in ("method", "status", "abundance", "se", "lower", "upper")}
        return kept | {"trusted": self.trusted, "text": list(self.sentences)}

    def __repr__(self) -> str:
        return f"{self.headline}\n{' '.join(self.sentences)}"
