"""An analysis in the terminal."""

from collections.abc import Sequence
from math import isnan
from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType
from rich.table import Table

from jaxcap.analysis.overview import columns_used, headline, overview
from jaxcap.analysis.result import Fit
from jaxcap.report import follow_up
from jaxcap.report.numbers import limits, number, p_value, percent
from jaxcap.report.terminal import bullets, heading, sections, table, text, together

if TYPE_CHECKING:
    from jaxcap.analysis.assumptions import Check
    from jaxcap.analysis.compare import Analysis

#: Up to this many fits are shown in full, with their parameters.
FEW = 3


def render(analysis: "Analysis") -> Group:
    shown = map(one_fit, analysis.fits) if len(analysis) <= FEW else [fits_table(analysis.shown)]
    extra = follow_up.parts(analysis._follow_up)
    return sections(
        data_summary(analysis.data), tests_table(analysis.tests), *shown, *extra, _advice(analysis)
    )


def _advice(analysis: "Analysis") -> Group | None:
    advice = analysis.recommendation
    if advice is None:
        return None
    return together(
        text(advice.headline, "bold" if advice.trusted else "bold yellow"), text(" ".join(advice.sentences))
    )


def data_summary(data: Any) -> Group:
    record = overview(data)
    used = columns_used(record)
    return together(
        heading(headline(record)), text(used) if used else None, bullets(record["notes"]), _counts(record)
    )


def _counts(record: dict[str, Any]) -> RenderableType | None:
    labels = {"caught": "Caught on occasion", "new": "New on occasion", "frequencies": "Caught this often"}
    lines = {label: record[name] for name, label in labels.items() if record.get(name)}
    width = max(map(len, lines.values()), default=0)
    digits = max((len(str(count)) for line in lines.values() for count in [*line, width]), default=0)
    if not lines:
        return None
    if width * (digits + 1) > 60:
        listed = (
            f"{label} 1, 2, ...: {', '.join(map(str, line[:50]))}{', ...' * (len(line) > 50)}"
            for label, line in lines.items()
        )
        return together(*map(text, listed))
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    for _ in range(width):
        grid.add_column(justify="right")
    grid.add_row("", *(text(str(j + 1), "dim") for j in range(width)))
    for label, line in lines.items():
        grid.add_row(label, *map(str, line))
    return together(text(""), grid)


def tests_table(tests: Sequence["Check"]) -> Table | None:
    def statistic(test: "Check") -> str:
        if isnan(test.statistic):
            return ""
        return f"z = {test.statistic:.2f}" if isnan(test.df) else f"χ²({test.df:g}) = {test.statistic:.2f}"

    def meaning(test: "Check") -> Any:
        return text(test.meaning + (f" ({test.method})" if test.method else ""), "yellow" * test.rejected)

    rows = [(test.name, statistic(test), p_value(test.p), meaning(test)) for test in tests]
    made = table(["Test", "Statistic", "p", "Meaning"], rows, "lrrl")
    made.columns[0].no_wrap = True
    return made if rows else None


def fits_table(fits: Sequence[Fit]) -> Group:
    """A row for each fit, with numbered notes beneath."""
    footnotes: dict[str, int] = {}
    rows = []
    for fit in fits:
        remarks = [f"{fit.status}: {fit.reason}"] * (fit.status != "ok") + list(fit.notes)
        marks = sorted(footnotes.setdefault(remark, len(footnotes) + 1) for remark in remarks)
        estimate = number(fit.abundance, 1) or text("none", "yellow")
        figures = estimate, number(fit.se, 1), limits(*fit.interval()), number(fit.aicc, 1)
        rows.append((fit.method, fit.model, *figures, ",".join(map(str, marks))))
    level = percent(fits[0].level)
    made = table(["Method", "Model", "N", "SE", f"{level} interval", "AICc", "Note"], rows, "llrrrrr")
    made.columns[1].no_wrap = True
    mixed = len({fit.family for fit in fits} - {""}) > 1
    caution = text("AICc compares models only within a family, such as huggins.") if mixed else None
    return sections(
        made,
        together(bullets(footnotes, map(str, footnotes.values())), caution) if footnotes or mixed else None,
    )


def one_fit(fit: Fit) -> Group:
    title = heading(fit.method + (f"  ({fit.model})" if fit.model else ""))
    grid = Table.grid(padding=(0, 2))
    for label, value in _figures(fit).items():
        if value:
            grid.add_row(label, text(value))
    rows = [
        (str(name), number(row.estimate, 4), number(row.se, 4)) for name, row in fit.parameters.iterrows()
    ]
    return sections(
        together(title, grid, bullets(fit.notes)),
        table(["Parameter", "Estimate", "SE"], rows) if rows else None,
    )


def _figures(fit: Fit) -> dict[str, str]:
    interval, se = limits(*fit.interval(), 2), number(fit.se, 4)
    criteria = {"AIC": number(fit.aic), "AICc": number(fit.aicc)}
    return {
        "Status": "ok" if fit.status == "ok" else f"{fit.status}: {fit.reason}",
        "Abundance N": number(fit.abundance, 4),
        "SE": se and se + " (bootstrap)" * (fit.failed_resamples is not None),
        f"{percent(fit.level)} interval": interval and f"{interval} ({fit.interval_kind})",
        "Log-likelihood": number(fit.loglik, 4),
        ", ".join(name for name, value in criteria.items() if value): ", ".join(
            filter(None, criteria.values())
        ),
    }
