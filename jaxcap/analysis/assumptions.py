"""Tests of assumptions, with their p-values and what they mean in plain words."""

from dataclasses import dataclass, field, replace
from math import erfc, exp, isfinite, lgamma, log, nan, sqrt
from typing import Any

from jaxcap.analysis import assumption_statistics as assumptions
from jaxcap.analysis.fit import as_data
from jaxcap.analysis.fitted import Fitted
from jaxcap.analysis.result import Fit
from jaxcap.analysis.trap_response import trap_response
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import parse_spec
from jaxcap.models.logit.individual_variation import individual_variation
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64

SIGNIFICANT = 0.05
FEW_FOR_UNEXPLAINED = 100
#: For each test: what a small p-value says, and what a large one does.
MEANINGS = {
    "closure": (
        "Animals were caught over shorter spans than a closed population would give: some may have arrived or "
        "left. A trap response, or catchability that drifts or peaks in mid-study, does the same.",
        "No sign that animals arrived or left.",
    ),
    "time": (
        "Catchability changed between occasions: with time, or after first capture.",
        "No sign that catchability varied between occasions.",
    ),
    "behaviour": (
        "Animals were {} to catch once marked. A trend in catchability does the same, and so does a first "
        "occasion unlike the rest.",
        "No sign of a trap response.",
    ),
    "heterogeneity": (
        "Some animals are consistently easier to catch than others.",
        "No sign that some animals are easier to catch than others.",
    ),
    "unexplained": (
        "Animals differ in catchability by more than the model explains.",
        "No sign of differences among animals that the model leaves unexplained.",
    ),
}


@dataclass(frozen=True)
class Check:
    """One test. `df` is NaN for a normal statistic; `method` is the model tested, if it tests one."""

    name: str
    statistic: float
    df: float
    p: float
    method: str = ""
    #: What the result means on these data, where that is not what it usually does.
    remark: str = field(default="", kw_only=True)

    @property
    def rejected(self) -> bool:
        return self.p < SIGNIFICANT

    @property
    def meaning(self) -> str:
        if self.remark:
            return self.remark
        if not isfinite(self.p):
            return "These data are too sparse for the test."
        if self.name == "unexplained" and self.rejected and self.statistic < 0:
            return "Animals were caught more evenly than chance would have it."
        return MEANINGS[self.name][not self.rejected].format("easier" if self.statistic > 0 else "harder")

    def to_dict(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "remark"} | {"meaning": self.meaning}


def normal_tail(z: float) -> float:
    return erfc(z / sqrt(2)) / 2


def chi_square_tail(statistic: float, df: float) -> float:
    """For whole degrees of freedom the tail is a finite sum; SciPy takes longer to import than a fit takes."""
    if not (isfinite(statistic) and df >= 1):
        return nan
    half, odd = max(statistic / 2, 1e-300), round(df) % 2
    terms = (exp((k + odd / 2) * log(half) - half - lgamma(k + odd / 2 + 1)) for k in range(round(df) // 2))
    return min(odd * erfc(sqrt(half)) + sum(terms), 1.0)


def check_assumptions(data: Any) -> list[Check]:
    """Tests of closure, time, trap response and heterogeneity, as far as the data allow."""
    data = as_data(data)
    if isinstance(data, Counts) and data.caught is not None and data.frequencies is not None:
        return [_time(assumptions.time_variation(data))]
    if not isinstance(data, Captures):
        return []
    data = rows.aggregate(data)
    # With no recaptures, a response cannot be told from a trend or from nothing.
    response = float(trap_response(data)) if (data.histories.sum(1) > 1).any() else nan
    behaviour = Check("behaviour", response, nan, 2 * normal_tail(abs(response)))
    if data.occasions == 2:
        behaviour = Check("behaviour", nan, nan, nan, remark="Two samples cannot show a trap response.")
    closure, unequal = float(assumptions.closure(data).value), float(assumptions.heterogeneity(data).value)
    return [
        Check("closure", closure, nan, normal_tail(-closure)),
        _time(assumptions.time_variation(data)),
        behaviour,
        Check("heterogeneity", unequal, nan, normal_tail(unequal)),
    ]


def _time(found: assumptions.Statistic) -> Check:
    value, df = float(found.value), float(found.df)
    test = Check("time", value, df, chi_square_tail(value, df))
    return replace(test, remark="The two samples differ in size.") if df == 1 and test.rejected else test


def can_test_variation(fit: Fit) -> bool:
    if fit.family != "huggins" or fit.status != "ok":
        return False
    return not {("h",), ("h2",), ("h3",)} & set(parse_spec(fit.method).terms().terms)


@in_float64
def individual_variation_test(fit: Fit) -> Check:
    """Huggins' two-sided test for differences among animals that a `huggins` fit leaves unexplained."""
    if not can_test_variation(fit):
        raise NotApplicableError("The test needs a huggins fit with the status ok, and without h, h2 or h3.")
    fitted: Fitted = fit._fitted
    z = float(run(individual_variation, (), fitted.prepared, fitted.estimate.solution, once=True))
    test = Check("unexplained", z, nan, 2 * normal_tail(abs(z)), fit.method)
    if test.rejected and fit.seen < FEW_FOR_UNEXPLAINED and z < 0:
        return replace(test, remark=f"{test.meaning} With so few animals, this test says that too often.")
    return test
