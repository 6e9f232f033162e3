"""`jaxcap resight`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags.options import numbers, with_uncertainty
from jaxcap.flags.output import Output, with_output


@with_output
@with_uncertainty
def resight(
    unmarked: Annotated[int, typer.Option(metavar="N", help="Sightings of unmarked animals.")],
    frequencies: Annotated[
        str, typer.Option(metavar="F1,F2,...", help="Marked animals seen exactly once, twice, and so on.")
    ],
    released: Annotated[
        int | None,
        typer.Option(metavar="M0", help="Marks ever put out: caps their estimate, and gives survival."),
    ] = None,
    known_marked: Annotated[
        int | None,
        typer.Option(metavar="M", help="Marked animals known to be alive: adds Petersen's estimate."),
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(metavar="1,3,5", help="Pooling for the fit test: the fewest sightings in each class."),
    ] = None,
    cut: Annotated[
        float | None,
        typer.Option(metavar="R", help="End profile intervals at this relative likelihood, such as 0.15."),
    ] = None,
    grid: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also save the joint relative likelihood of N and M."),
    ] = None,
    *,
    uncertainty: dict[str, Any],
    output: Output,
) -> None:
    """Estimate abundance from sightings, when the marks left are unknown.

    \b
    Examples:
      jaxcap resight --unmarked 100 --frequencies 0,2,1
      jaxcap resight --unmarked 79 --frequencies 2,3,3,1 --released 20
    """
    from jaxcap.io.saving import save_csv
    from jaxcap.models.resight.analysis import resight as analyse
    from jaxcap.models.resight.data import sightings
    from jaxcap.models.resight.report import page

    output.check(None, grid)
    result = analyse(
        sightings(unmarked, numbers("--frequencies", frequencies)),
        released=released,
        known_marked=known_marked,
        classes=numbers("--classes", classes),
        cut=cut,
        **uncertainty,
    )
    if grid is not None and result.status == "ok":
        save_csv(result.joint_likelihood(), grid)
    elif grid is not None:
        typer.echo("jaxcap: no grid was saved, because the likelihood has no maximum.", err=True)
    output.write(result, page)
