"""A sighting analysis as blocks."""

from collections.abc import Iterator
from functools import partial
from math import isfinite
from typing import Any

from jaxcap.analysis.overview import overview
from jaxcap.models.resight.analysis import Resighting
from jaxcap.models.resight.frequencies import FrequencyTest
from jaxcap.models.resight.plots import plot_joint_likelihood
from jaxcap.models.resight.rule import SightingRule
from jaxcap.report.blocks import Figure, Heading, Items, Page, Paragraph, Table, facts, references, section
from jaxcap.report.fits import fit_lead, one_fit, what_was_read
from jaxcap.report.numbers import limits, listed, number, p_value, percent
from jaxcap.report.plots.estimates import plot_estimates

LABELS = {
    "abundance": "Abundance N",
    "marked": "Marked alive M",
    "admissible abundance": "Admissible N",
    "admissible marked": "Admissible M",
    "survival": "Survival",
    "petersen, marked known": "N for known M: Petersen",
    "bailey, marked known": "N for known M: Bailey",
}
TERMS = (
    "M is the number of marked animals alive, m the sightings of them and m' the different ones seen; E stands "
    "for an expected value. An admissible M is at least m' and at most the number released."
)
JOINT = "The likelihood of each N and M, relative to the best. The outline's extremes are the profile limits."
PROFILE = (
    "How well each N explains the data, at its best M. The interval holds every N above the dashed line."
)


def page(result: Resighting) -> Page:
    data, fits, advice = (
        result.data,
        [result.fit, *result.known_marked, *result.models],
        result.recommendation,
    )
    animals = "animal" if data.seen == 1 else "animals"
    subject = f"Sightings: {data.total:,.0f} in all, {data.marked:,.0f} of them of {data.seen:,.0f} marked {animals}"
    lead = fit_lead(advice.fit, advice.label.rstrip("."))
    # Arnason's rule and test bear on the recommendation only if it is his.
    own = (
        [*result.notes, *([result.test.meaning] if result.test.rejected else [])]
        if advice.fit.family == "resight"
        else []
    )
    lead = lead._replace(sentences=[*advice.sentences, *own], doubtful=not advice.trusted or bool(own))
    given = {
        "Sightings of unmarked animals": f"{data.unmarked:,.0f}",
        "Marked animals seen 1, 2, ... times": listed(data.frequencies.astype(int)),
        "Marks that could not be read": number(float(data.unread) or None, 0),
        "Marks released": number(result.released, 0),
        "Marks known to be alive": number(result.known_marked[0].data.marked, 0)
        if result.known_marked
        else "",
    }
    read = what_was_read(overview(data)) if data.source.columns or data.source.notes else []
    checks = [*_estimates(result), *_test(result.test), *_rule(result.rule), Paragraph(TERMS, "small")]
    every = [result.fit, *result.models, *([] if advice.fit in result.models else [advice.fit])]
    plot = Figure("Estimates", "", partial(plot_estimates, every), wide=True)
    compared = [plot, *(block for fit in result.models for block in one_fit(fit))]
    likelihoods = [
        Figure("Joint likelihood", JOINT, partial(plot_joint_likelihood, result)),
        Figure("Profile likelihood", PROFILE, result.plot_profile),
    ]
    sections = [
        section(
            "What was read", *read, facts(given), Figure("Sighting frequencies", "", result.plot_frequencies)
        ),
        section("Arnason's estimate, for animals that are equally easy to see", *likelihoods, *checks),
        section("Models in which animals differ", *compared),
        references(cited for fit in fits for cited in fit.fitted.method.references),
    ]
    return Page("Population estimate from sightings", subject, lead, sections)


def _estimates(result: Resighting) -> Iterator[Any]:
    rows = []
    for row in result.to_frame().dropna(how="all", subset=["estimate", "lower"]).itertuples():
        if row.quantity not in LABELS:
            continue
        decimals = 4 if row.quantity == "survival" else 2
        profile = row.interval == "profile" and "known" not in row.quantity
        kind = f"profile at {result.cut:.4g}" if profile else f"{percent(result.fit.level)} {row.interval}"
        figures = (
            number(row.estimate, decimals),
            number(row.se, decimals),
            limits(row.lower, row.upper, decimals),
        )
        rows.append((LABELS[row.quantity], *figures, row.interval and kind))
    yield Table(["", "Estimate", "SE", "Interval", "Kind"], rows, "lrrrl")
    status = "ok" if result.status == "ok" else f"{result.status}: {result.fit.reason}"
    yield facts({"Status:": status, "Covariance of N and M:": number(result.covariance)})
    known = [f"{fit.method}: {x}" for fit in result.known_marked for x in (fit.reason, *fit.notes) if x]
    yield Items([*result.fit.notes, *result.notes, *known])


def _test(test: FrequencyTest) -> Iterator[Any]:
    yield Heading("Fit of the sighting frequencies to a zero-truncated Poisson")
    yield Paragraph(test.meaning, "warning" if test.rejected else "")
    if isfinite(test.p):
        yield Paragraph(
            f"χ²({test.df:g}) = {test.statistic:.2f}, {_p(test.p)}; G = {test.g_statistic:.2f}, {_p(test.g_p)}; "
            f"{test.rate:.2f} sightings an animal."
        )
        rows = zip(
            test.labels, (number(x, 0) for x in test.observed), map(number, test.expected), strict=True
        )
        yield Table(["Times seen", "Animals", "Expected"], list(rows))


def _p(p: float) -> str:
    return f"p = {p_value(p)}" if p >= 0.001 else f"p {p_value(p)}"


def _rule(rule: SightingRule | None) -> Iterator[Any]:
    if rule is None:
        return
    expected = (
        f"E(m) = {number(rule.expected_marked_sightings)} and E(m') = {number(rule.expected_marked_seen)}"
    )
    needed = "No number of sightings would meet it: it takes more than five marked animals."
    if rule.fewest_sightings is not None:
        needed = f"It takes {rule.fewest_sightings:,} sightings or more."
    yield Heading("Design rule: E(m') > 5 and E(m) > 2 E(m')")
    yield Paragraph(
        f"At the admissible estimates {expected}, so the rule is {'met' if rule.acceptable else 'not met'}. {needed}"
    )
