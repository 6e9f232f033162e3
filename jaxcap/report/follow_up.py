"""Groups, model choice and tests of fit in the terminal."""

from rich.console import Group, RenderableType

from jaxcap.analysis.follow_up import FollowUp
from jaxcap.analysis.groups import Groups
from jaxcap.analysis.selection import Average, Ranking
from jaxcap.report.numbers import limits, number, p_value, percent
from jaxcap.report.terminal import bullets, heading, table, text, together


def parts(extra: FollowUp) -> list[RenderableType | None]:
    return [
        *map(_ranking, extra.rankings),
        _average(extra.average) if extra.average else None,
        _nested(extra) if extra.nested else None,
        _goodness(extra) if extra.goodness else None,
        *map(_groups, extra.groups),
    ]


def _ranking(ranking: Ranking) -> Group:
    rows = [
        (
            fit.method,
            str(fit.parameter_count),
            number(fit.aicc),
            number(gap),
            number(weight, 3),
            number(fit.abundance, 1),
        )
        for fit, gap, weight in zip(ranking.fits, ranking.differences, ranking.weights, strict=True)
    ]
    headers = ["Ranking", "Parameters", ranking.criterion, "Behind", "Weight", "N"]
    return together(table(headers, rows), bullets(ranking.notes))


def _average(average: Average) -> Group:
    figures = f"N = {number(average.abundance)}, unconditional SE {number(average.se) or 'none'}"
    interval = limits(average.lower, average.upper)
    return together(
        heading(f"Model average: {figures}"),
        text(f"{percent(average.level)} interval {interval}") if interval else None,
        bullets(note for note in average.notes if note not in average.ranking.notes),
    )


def _nested(extra: FollowUp) -> Group:
    rows = [
        (test.smaller, test.larger, number(test.statistic), str(test.df), p_value(test.p))
        for test in extra.nested
    ]
    notes = dict.fromkeys(test.note for test in extra.nested if test.note)
    return together(table(["Likelihood ratio of", "against", "χ²", "df", "p"], rows, "llrrr"), bullets(notes))


def _goodness(extra: FollowUp) -> Group:
    rows = [
        (
            test.method,
            number(test.statistic, 1),
            number(test.expected, 1),
            p_value(test.p),
            number(test.overdispersion),
        )
        for test in extra.goodness
    ]
    notes = (f"{test.method}: {test.note}" for test in extra.goodness if test.note)
    return together(
        table(["Goodness of fit", "Deviance", "Expected", "p", "Overdispersion"], rows), bullets(notes)
    )


def _groups(groups: Groups) -> Group:
    listed = [*groups.groups, groups.total]
    rows = [
        (
            g.group,
            f"{g.seen:,.0f}",
            number(g.abundance, 1),
            number(g.se, 1),
            limits(g.lower, g.upper),
            g.status,
        )
        for g in listed
    ]
    how = "a separate fit for each group" if groups.fits else "one shared model"
    return together(
        heading(f"By {groups.column}: {groups.method}, {how}"),
        table(
            [groups.column, "Seen", "N", "SE", f"{percent(groups.level)} interval", "Status"], rows, "lrrrrl"
        ),
        bullets([*(f"{group.group}: {group.reason}" for group in listed if group.reason), *groups.notes]),
    )
