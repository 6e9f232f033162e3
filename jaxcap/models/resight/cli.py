"""`jaxcap resight`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxcap.flags import options
from jaxcap.flags.lists import numbers
from jaxcap.flags.output import show
from jaxcap.flags.report import check_report, write_report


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
    se: options.Se = "auto",
    resamples: options.Resamples = 500,
    interval: options.Interval = None,
    level: options.Level = 0.95,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    csv: options.Csv = None,
    report: options.Report = None,
    grid: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also save the joint relative likelihood of N and M."),
    ] = None,
) -> None:
    """Estimate abundance from sightings, when the marks left are unknown.

    \b
    Examples:
      jaxcap resight --unmarked 100 --frequencies 0,2,1
      jaxcap resight --unmarked 79 --frequencies 2,3,3,1 --released 20
    """
    from jaxcap.io.counts import sightings
    from jaxcap.io.saving import save_csv
    from jaxcap.models.resight.analysis import resight as analyse
    from jaxcap.models.resight.report import render

    check_report(report, None, csv, grid)
    result = analyse(
        sightings(unmarked, numbers("--frequencies", frequencies)),
        released=released,
        known_marked=known_marked,
        classes=numbers("--classes", classes),
        cut=cut,
        se=se,
        resamples=resamples,
        interval=interval,
        level=level,
        seed=seed,
    )
    if grid is not None and result.status == "ok":
        save_csv(result.joint_likelihood(), grid)
    elif grid is not None:
        typer.echo("jaxcap: no grid was saved, because the likelihood has no maximum.", err=True)
    if csv is not None:
        save_csv(result.to_frame(), csv)
    show(result, render, as_json=as_json)
    write_report(result, report)
