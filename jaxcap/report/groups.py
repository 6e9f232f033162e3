"""The estimates of groups as blocks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from math import isnan
from typing import Any

from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.groups.results import Group, Groups
from jaxcap.analysis.recommendation import interval_in_words
from jaxcap.data.populations import Populations
from jaxcap.io.table import words
from jaxcap.report.blocks import Cell, Figure, Heading, Items, Lead, Table
from jaxcap.report.numbers import limits, number, percent, significant
from jaxcap.report.plots.groups import caption, plot_groups


def are_populations(analysis: Analysis) -> bool:
    """Whether the groups are sites or periods, which matter more than any fit of them all together."""
    columns = [name for groups in analysis.groups for name in groups.column.split(",")]
    return isinstance(analysis.data, Populations) or any(
        words.key(x) in words.SITE | words.PERIOD for x in columns
    )


def lead(by_method: Sequence[Groups]) -> Lead | None:
    if len(by_method) != 1:
        return None
    groups, total = by_method[0], by_method[0].total
    count, failed = len(groups.groups), sum(isnan(group.abundance) for group in groups.groups)
    how = "Each was fitted on its own." if groups.fits else "They share one model."
    if failed or any(words.key(name) in words.PERIOD | words.DATE for name in groups.column.split(",")):
        # A sum over years is no population.
        sparse = any(isnan(fit.abundance) for fit in groups.fits.values())
        cure = ["One model for all, with --shared, can rescue the sparse ones."] if sparse else []
        label = f"Groups with an estimate by {groups.method}"
        return Lead(label, f"{count - failed:,} of {count:,}", "", [how, *cure], failed == count)
    detail = interval_in_words(groups.level, total.lower, total.upper)
    sentences = [f"It is the sum of {count:,} groups, by {groups.column}. {how}"]
    return Lead(
        f"Total by {groups.method}", f"{total.abundance:,.0f}", detail, sentences, total.status != "ok"
    )


def figure(groups: Groups) -> Figure:
    what = "Abundance" if groups.areas is None else "Density"
    draw = partial(plot_groups, groups)
    return Figure(
        f"{what} by {groups.column}", f"From {groups.method}. {caption(groups)}".strip(), draw, wide=True
    )


def table(groups: Groups) -> Iterator[Any]:
    listed, interval = [*groups.groups, groups.total], f"{percent(groups.level)} interval"
    headers = [words.BETWEEN_LABELS.join(groups.column.split(",")), "Seen", "N", "SE", interval]
    areas = [None] * len(listed) if groups.areas is None else [*groups.areas, float("nan")]
    how = "a separate fit for each group" if groups.fits else "one shared model"
    yield Heading(f"By {groups.column}: {groups.method}{_stands_for(groups)}, {how}")
    headers += ["Status"] if groups.areas is None else ["Density", "Status"]
    yield Table(headers, list(map(_row, listed, areas)), "l" + "r" * (len(headers) - 2) + "l")
    reasons = defaultdict(list)
    for group in listed:
        reasons[group.reason].append(group.group)
    told = [f"{words.listing(names)}: {reason}" for reason, names in reasons.items() if reason]
    yield Items([*told, *groups.notes])


def _stands_for(groups: Groups) -> str:
    names = {fit.fitted.method.stands_for for fit in groups.fits.values()}
    where = "for some groups" if "" in names else "here"
    return f" ({where} {' or '.join(sorted(names - {''}))})" if any(names) else ""


def _row(group: Group, area: float | None) -> list[str | Cell]:
    seen = f"{group.seen:,.0f}" if group.seen % 1 == 0 else number(group.seen, 1)
    figures = [number(group.abundance, 1), number(group.se, 1), limits(group.lower, group.upper)]
    density = [] if area is None else [significant(group.abundance / area)]
    return [group.group, seen, *figures, *density, Cell(group.status, warning=isnan(group.abundance))]
