"""A planned study on the terminal."""

from typing import Any

from rich.console import RenderableType

from jaxcap.report import terminal
from jaxcap.report.numbers import number
from jaxcap.report.study import share
from jaxcap.simulation.planning import MARGIN, MOST_FAILED, Design


def render(design: Design) -> RenderableType:
    sighted = design.unit == "sightings"
    headers = [design.unit.title(), "Precision", "Bias", "Coverage", "Failed"]
    headers += ["E(m)", "E(m')", "Rule"] if sighted else ["Seen"]
    rows = [_row(row, design) for row in design.table.to_dict("records")]
    return terminal.sections(
        terminal.together(terminal.heading(design.answer), terminal.bullets(design.notes)),
        terminal.table([*headers, ""], rows, "r" * len(headers) + "l"),
        terminal.text(_rule(design)) if sighted else None,
        terminal.text(
            f"Precision is RMSE / N, over {design.settings['replicates']:,} simulated studies of "
            f"{design.settings['size']:,} animals. An effort is enough if it reaches the target with {MARGIN} "
            f"Monte Carlo errors to spare and at most {MOST_FAILED:.0%} of fits fail."
        ),
    )


def _row(row: dict[str, Any], design: Design) -> list[str]:
    cells = [f"{row['effort']:,}", share(row["precision"]), share(row["bias"], signed=True)]
    cells += [share(row["coverage"]), share(row["failed"])]
    if design.unit == "sightings":
        cells += [number(row[f"expected_marked_{name}"], 1) for name in ("sightings", "seen")]
        cells += ["met" if row["meets_rule"] else "no"]
    else:
        cells += [number(row["seen"], 0)]
    return [*cells, "fewest" if row["effort"] == design.effort else "enough" if row["enough"] else ""]


def _rule(design: Design) -> str:
    rule = (
        "Arnason's rule (expect over 5 marked animals seen, m', and over twice as many sightings of them, m)"
    )
    if design.rule is None:
        return f"{rule} cannot be met with 5 or fewer marked animals."
    return f"{rule} asks for {design.rule:,} sightings. It promises a sound estimate, not a precise one."
