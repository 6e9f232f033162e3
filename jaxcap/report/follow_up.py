"""Model choice and tests of fit as blocks."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from jaxcap.analysis.follow_up import FollowUp
from jaxcap.analysis.selection import Average, Ranking
from jaxcap.report.blocks import Heading, Items, Paragraph, Section, Table, section
from jaxcap.report.numbers import limits, number, p_value, percent


def follow_up(extra: FollowUp) -> Section:
    titles = {"model choice": extra.rankings or extra.nested, "fit": extra.goodness}
    title = " and ".join(name for name, found in titles.items() if found)
    return section(
        title.capitalize(), *chain(*map(_ranking, extra.rankings), _average(extra.average), _tests(extra))
    )


def _ranking(ranking: Ranking) -> Iterator[Any]:
    rows = []
    for fit, gap, weight in zip(ranking.fits, ranking.differences, ranking.weights, strict=True):
        figures = number(fit.aicc), number(gap), number(weight, 3), number(fit.abundance, 1)
        rows.append((fit.method, str(fit.parameter_count), *figures))
    yield Table(["Ranking", "Parameters", ranking.criterion, "Behind", "Weight", "N"], rows)
    yield Items(ranking.notes)


def _average(average: Average | None) -> Iterator[Any]:
    if average is not None:
        yield Heading(
            f"Model average: N = {number(average.abundance)}, unconditional SE {number(average.se) or 'none'}"
        )
        interval = limits(average.lower, average.upper)
        yield Paragraph(interval and f"{percent(average.level)} interval {interval}")
        yield Items([note for note in average.notes if note not in average.ranking.notes])


def _tests(extra: FollowUp) -> Iterator[Any]:
    nested = [(x.smaller, x.larger, number(x.statistic), str(x.df), p_value(x.p)) for x in extra.nested]
    yield Table(["Likelihood ratio of", "against", "χ²", "df", "p"], nested, "ll")
    yield Items(list(dict.fromkeys(test.note for test in extra.nested if test.note)))
    rows = [
        (x.method, number(x.statistic, 1), number(x.expected, 1), p_value(x.p), number(x.overdispersion))
        for x in extra.goodness
    ]
    yield Table(["Goodness of fit", "Deviance", "Expected", "p", "Overdispersion"], rows)
    yield Items([f"{test.method}: {test.note}" for test in extra.goodness if test.note])
