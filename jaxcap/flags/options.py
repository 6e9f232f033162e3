"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_UNCERTAINTY, _OUTPUT = "Uncertainty", "Output"

Se = Annotated[
    str,
    typer.Option(
        "--se", metavar="auto|bootstrap", help="How standard errors are found.", rich_help_panel=_UNCERTAINTY
    ),
]
Resamples = Annotated[
    int, typer.Option("--resamples", metavar="B", help="Bootstrap resamples.", rich_help_panel=_UNCERTAINTY)
]
Interval = Annotated[
    str | None,
    typer.Option(
        "--interval",
        metavar="KIND",
        help="log, profile, wald or cube-root. Default: each method's own.",
        rich_help_panel=_UNCERTAINTY,
    ),
]
Level = Annotated[
    float, typer.Option("--level", metavar="L", help="Confidence level.", rich_help_panel=_UNCERTAINTY)
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", help="Seed for random draws.", rich_help_panel=_UNCERTAINTY)
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.", rich_help_panel=_OUTPUT)]
Csv = Annotated[
    Path | None,
    typer.Option("--csv", metavar="FILE.csv", help="Also save the table.", rich_help_panel=_OUTPUT),
]
Report = Annotated[
    Path | None,
    typer.Option(
        "--report", metavar="FILE.html", help="Also save a report with plots.", rich_help_panel=_OUTPUT
    ),
]
