"""Tests of assumptions, with their p-values and what they mean in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import erfc, isfinite, nan, sqrt
from typing import Any

from jaxcap.analysis.fit import as_data
from jaxcap.data import assumptions, closure, p_values, rows
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.incomplete import completed
from jaxcap.engine.numerics.special import chi_square_tail
from jaxcap.errors import NotApplicableError
from jaxcap.io.read import Readable
from jaxcap.io.table import name_runs, words

SIGNIFICANT = 0.05
FOOLED = "{}, which these data show, often set it off. So the population may well be closed."
NOT_CLOSED = (
    "A trap response can cause that, but if animals came and went, no estimate is the number present "
    "at one time."
)
NO_ORDER = "Not tested: the occasions' names suggest lists with no order."
#: Names of occasions that tell their order, beside numbers, dates and single letters.
IN_ORDER = frozenset(
    [
        "first",
        "second",
        "one",
        "two",
        "spring",
        "summer",
        "autumn",
        "fall",
        "winter",
        "morning",
        "evening",
        "early",
        "late",
    ]
)
#: For each test: what a small p-value says, and what a large one does.
MEANINGS = {
    "closure": (
        "Animals were caught over shorter spans than a closed population would give: some may have arrived or "
        "left. A trap response, or catchability that drifts or peaks in mid-study, does the same.",
        "No sign that animals arrived or left.",
    ),
    closure.WHOLE: (
        "Marked or new animals turn up less evenly than a closed population would give: some may have arrived or "
        "left. Differences among animals, or a trap response, do the same.",
        "No sign that animals arrived or left.",
    ),
    **dict.fromkeys(("NR against JS", "Mt against NM"), ("Points to additions.", "No sign of additions.")),
    **dict.fromkeys(("NM against JS", "Mt against NR"), ("Points to losses.", "No sign of losses.")),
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
    """One test of an assumption.

    Attributes:
        name: what is tested, such as "closure" or "time".
        statistic: the test statistic; NaN if the data are too sparse for it.
        df: its degrees of freedom; NaN for a normal statistic.
        p: the p-value. A small one speaks against the assumption.
        method: the model tested, if it tests one.
        remark: what the result means on these data, where that is not what it usually does.
        components: the tests that it is made of, if any.

    Example:
        >>> jc.Check("time", statistic=55.5, df=17, p=0.00001).rejected
        True
    """

    name: str
    statistic: float
    df: float
    p: float
    method: str = ""
    remark: str = field(default="", kw_only=True)
    components: tuple["Check", ...] = field(default=(), kw_only=True)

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
        if self.name not in MEANINGS:
            return "The data contradict this assumption." if self.rejected else "No sign that it fails."
        return MEANINGS[self.name][not self.rejected].format("easier" if self.statistic > 0 else "harder")

    def to_dict(self) -> dict[str, Any]:
        record = {name: x for name, x in vars(self).items() if name != "remark"}
        return record | {"meaning": self.meaning, "components": [part.to_dict() for part in self.components]}


def normal_tail(z: float) -> float:
    return erfc(z / sqrt(2)) / 2


def in_time_order(data: Any) -> bool:
    """False where the occasions have names such as clinic and police."""
    names = getattr(data, "occasion_names", ())
    return not names or any(len(x) < 2 or name_runs.stem(x) or words.key(x) in IN_ORDER for x in names)


def check_assumptions(data: Readable) -> list[Check]:
    """Tests of closure, time, trap response and heterogeneity, as far as the data allow.

    Args:
        data: capture histories, counts or sightings, or anything that `read` takes, such as a path.

    Returns:
        A `Check` for each test. Summary counts allow one test or none. Animals lost on capture are left
        out, and so are occasions on which only some sites were trapped.

    Example:
        >>> [check.name for check in jc.check_assumptions(jc.dataset("deermice"))]
        ['closure', 'time', 'behaviour', 'heterogeneity', 'stanley-burnham']
    """
    data = as_data(data)
    if isinstance(data, Counts) and data.caught is not None and data.frequencies is not None:
        time = assumptions.time_variation(data)
        return [_check("time", time, chi_square_tail(*time))]
    if not isinstance(data, Captures):
        return []
    try:
        data = rows.aggregate(completed(data, (), "").data)
    except NotApplicableError:
        return []
    if not data.seen:
        return []
    tests = {name: _check(name, *found) for name, found in p_values.of_histories(data).items()}
    if data.occasions == 2:
        tests["behaviour"] = replace(tests["behaviour"], remark="Two samples cannot show a trap response.")
    if isfinite(tests[closure.WHOLE].p):
        _, *parts = (
            _check(name, x, chi_square_tail(*x)) for name, x in closure.stanley_burnham(data).items()
        )
        tests[closure.WHOLE] = replace(tests[closure.WHOLE], components=tuple(parts))
    of_order = () if in_time_order(data) else ("closure", "behaviour", closure.WHOLE)
    return [
        Check(name, nan, nan, nan, remark=NO_ORDER) if name in of_order else x for name, x in tests.items()
    ]


def closure_in_words(tests: Sequence[Check]) -> list[str]:
    """The two tests of closure, weighed against what is known to fool each. Nothing if neither fails."""
    run = {test.name: test.rejected for test in tests if isfinite(test.p)}
    otis, stanley = run.get("closure"), run.get(closure.WHOLE)
    if otis is None and stanley is None:
        return ["Closure could not be tested on these data."]
    if not (otis or stanley):
        return []
    if otis and stanley is False and run.get("time"):
        return [FOOLED.format("Only the first closure test fails, and changes in catchability with time")]
    if stanley and otis is False and run.get("heterogeneity"):
        return [FOOLED.format("Only Stanley and Burnham's closure test fails, and differences among animals")]
    which = "Both closure tests fail" if otis and stanley else "One of the two closure tests fails"
    return [f"{which}. {NOT_CLOSED}"]


def _check(name: str, statistic: assumptions.Statistic, p: Any) -> Check:
    test = Check(name, float(statistic.value), float(statistic.df), float(p))
    of_two = name == "time" and test.df == 1 and test.rejected
    return replace(test, remark="The two samples differ in size.") if of_two else test
