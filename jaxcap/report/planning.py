"""A planned study as blocks."""

from functools import partial
from typing import Any

from jaxcap.catalogue import cited_by
from jaxcap.report.blocks import Figure, Lead, Page, Paragraph, Table, facts, references, section
from jaxcap.report.numbers import number, share
from jaxcap.report.plots.planning import Criterion, plot_design
from jaxcap.simulation.planning import MARGIN, MAX_FAILED, Design
from jaxcap.simulation.scenarios.grid import text

PANELS: dict[Criterion, tuple[str, str]] = {
    "precision": ("Precision", "The typical error of the estimate, bias included. Lower is better."),
    "bias": ("Bias", "How far the mean estimate lies from the true size."),
    "coverage": ("Coverage", "How often the interval held the true size."),
    "failed": ("Failures", "These studies are left out of the other three plots."),
}
BANDS = "Bands reach two Monte Carlo errors each way."


def page(design: Design) -> Page:
    lead = Lead("Least effort", "None", "", [design.answer, *design.notes], doubtful=True)
    if design.effort is not None:
        lead = lead._replace(figure=f"{design.effort:,}", detail=design.unit, doubtful=bool(design.notes))
    figures = (
        Figure(title, f"{caption} {BANDS}", partial(plot_design, design, name))
        for name, (title, caption) in PANELS.items()
    )
    headers = [design.unit.title(), "Precision", "Bias", "Coverage", "Failed", *design.columns, ""]
    tried = Table(
        headers,
        [_row(row, design) for row in design.table.to_dict("records")],
        "r" * (len(headers) - 1) + "l",
    )
    key = (
        f"Precision is RMSE / N. An effort is enough if it reaches the target with {MARGIN} Monte Carlo errors to "
        f"spare and at most {MAX_FAILED:.0%} of fits fail."
    )
    given = {name.capitalize(): text(value) for name, value in design.settings.items()}
    sections = [
        section("", *figures),
        section("Guesses and settings", facts({"Method": design.method} | given)),
        section("Efforts tried", tried, Paragraph(design.remark), Paragraph(key, "small")),
        references(cited_by([design.method])),
    ]
    return Page("Study design", f"For a guessed population of {design.settings['size']:,}", lead, sections)


def _row(row: dict[str, Any], design: Design) -> list[str]:
    shares = (share(row[name], signed=name == "bias") for name in PANELS)
    own = (row[name] for name in design.columns.values())
    verdict = "fewest" if row["effort"] == design.effort else "enough" if row["enough"] else ""
    return [
        f"{row['effort']:,}",
        *shares,
        *(("no", "yes")[x] if isinstance(x, bool) else number(x, 1) for x in own),
        verdict,
    ]
