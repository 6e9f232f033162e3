"""Flags that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from jaxcap.errors import InputError
from jaxcap.flags.groups import flag_group, flags_of

_UNCERTAINTY, _OUTPUT = "Uncertainty", "Output"

Se = Annotated[
    str,
    typer.Option(
        metavar="auto|bootstrap", help="How standard errors are found.", rich_help_panel=_UNCERTAINTY
    ),
]
Resamples = Annotated[
    int, typer.Option(metavar="B", help="Bootstrap resamples.", rich_help_panel=_UNCERTAINTY)
]
Interval = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="log, lognormal, profile, wald or cube-root. Default: each method's own.",
        rich_help_panel=_UNCERTAINTY,
    ),
]
Level = Annotated[float, typer.Option(metavar="L", help="Confidence level.", rich_help_panel=_UNCERTAINTY)]
Seed = Annotated[int, typer.Option(metavar="S", help="Seed for random draws.", rich_help_panel=_UNCERTAINTY)]
Batch = Annotated[
    int | None, typer.Option(metavar="B", help="Replicates fitted together. Default: to suit the device.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.", rich_help_panel=_OUTPUT)]
Csv = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Also save the table.", rich_help_panel=_OUTPUT)
]
Report = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Also save a report with plots.", rich_help_panel=_OUTPUT),
]


@dataclass
class _Uncertainty:
    se: Se = "auto"
    resamples: Resamples = 500
    interval: Interval = None
    level: Level = 0.95
    seed: Seed = 0


with_uncertainty = flag_group("uncertainty", flags_of(_Uncertainty), dict)


def numbers(flag: str, text: str | None) -> list[float] | None:
    """Such as "0,2,1". None stays None."""
    if text is None:
        return None
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with commas between them, such as 4,2,1; got {text!r:.60}."
        ) from None
