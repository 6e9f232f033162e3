"""A sighting analysis in the terminal."""

from math import isfinite

from rich.console import Group, RenderableType

from jaxcap.models.resight.analysis import Resighting
from jaxcap.models.resight.frequencies import FrequencyTest
from jaxcap.models.resight.rule import SightingRule
from jaxcap.report.numbers import limits, number, p_value, percent
from jaxcap.report.terminal import bullets, heading, sections, table, text, together

LABELS = {
    "abundance": "Abundance N",
    "marked": "Marked alive M",
    "admissible abundance": "Admissible N",
    "admissible marked": "Admissible M",
    "survival": "Survival",
    "petersen, marked known": "N for known M: Petersen",
    "bailey, marked known": "N for known M: Bailey",
}


def render(result: Resighting) -> Group:
    data = result.data
    title = (
        f"Sightings: {data.total:,.0f} in all, {data.marked:,.0f} of them of {data.seen:,.0f} "
        f"marked animal{'s' * int(data.seen != 1)}"
    )
    status = "ok" if result.status == "ok" else f"{result.status}: {result.fit.reason}"
    known = [
        f"{fit.method}: {remark}"
        for fit in result.known_marked
        for remark in (fit.reason, *fit.notes)
        if remark
    ]
    return sections(
        together(heading(title), text(f"Status: {status}")),
        _estimates(result),
        text(f"Covariance of N and M: {number(result.covariance)}") if isfinite(result.covariance) else None,
        bullets([*result.fit.notes, *result.notes, *known]),
        _test(result.test),
        _rule(result.rule) if result.rule else None,
    )


def _estimates(result: Resighting) -> RenderableType | None:
    rows = []
    for row in result.to_frame().dropna(how="all", subset=["estimate", "lower"]).itertuples():
        decimals = 4 if row.quantity == "survival" else 2
        profile = row.interval == "profile" and "known" not in row.quantity
        kind = f"profile at {result.cut:.4g}" if profile else f"{percent(result.fit.level)} {row.interval}"
        figures = (
            number(row.estimate, decimals),
            number(row.se, decimals),
            limits(row.lower, row.upper, decimals),
        )
        rows.append((LABELS[row.quantity], *figures, kind if row.interval else ""))
    return table(["", "Estimate", "SE", "Interval", "Kind"], rows, "lrrrl") if rows else None


def _test(test: FrequencyTest) -> RenderableType:
    title = heading("Fit of the sighting frequencies to a zero-truncated Poisson")
    if not isfinite(test.p):
        return together(title, text(test.meaning))
    figures = (
        f"χ²({test.df:g}) = {test.statistic:.2f}, {_p(test.p)}; G = {test.g_statistic:.2f}, {_p(test.g_p)}; "
        f"{test.rate:.2f} sightings an animal."
    )
    rows = zip(test.labels, (number(x, 0) for x in test.observed), map(number, test.expected), strict=True)
    return sections(
        together(title, text(figures), text(test.meaning, "yellow" * test.rejected)),
        table(["Times seen", "Animals", "Expected"], rows),
    )


def _p(p: float) -> str:
    return f"p = {p_value(p)}" if p >= 0.001 else f"p {p_value(p)}"


def _rule(rule: SightingRule) -> Group:
    expected = (
        f"E(m) = {number(rule.expected_marked_sightings)} and E(m') = {number(rule.expected_marked_seen)}"
    )
    needed = (
        "No number of sightings would meet it: it takes more than five marked animals."
        if rule.fewest_sightings is None
        else f"It takes {rule.fewest_sightings:,} sightings or more."
    )
    verdict = "is met" if rule.acceptable else "is not met"
    return together(
        heading("Design rule: E(m') > 5 and E(m) > 2 E(m')"),
        text(f"At the admissible estimates {expected}, so the rule {verdict}. {needed}"),
    )
