"""`jaxcap design`."""

from typing import Annotated

import typer

from jaxcap.flags import options
from jaxcap.flags.output import Output, with_output


@with_output
def design(
    size: Annotated[int, typer.Option(metavar="N", help="The guessed number of animals.")],
    catchability: Annotated[
        float | None,
        typer.Option(
            "--catchability", "-p", metavar="P", help="Trapping: probability of capture on one occasion."
        ),
    ] = None,
    marked: Annotated[
        int | None, typer.Option(metavar="M", help="Sightings: the marked animals alive.")
    ] = None,
    known_marks: Annotated[
        bool, typer.Option("--known-marks", help="Sightings: the analysis will know that number.")
    ] = False,
    precision: Annotated[
        float, typer.Option(metavar="X", help="Wanted RMSE / N: the CV, with bias counted in.")
    ] = 0.2,
    heterogeneity: Annotated[
        float, typer.Option(metavar="CV", help="How animals vary in being caught or seen.")
    ] = 0.0,
    response: Annotated[
        float, typer.Option(metavar="X", help="Multiplies catchability after first capture.")
    ] = 1.0,
    method: Annotated[
        str | None,
        typer.Option(
            "--method", "-m", metavar="METHOD", help="Default: one that allows for the effects given."
        ),
    ] = None,
    most: Annotated[
        int | None, typer.Option(metavar="EFFORT", help="The most occasions or sightings to try.")
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="R", help="Simulated studies for each effort.")] = 2000,
    level: options.Level = 0.95,
    seed: options.Seed = 1,
    *,
    output: Output,
) -> None:
    """Find the fewest occasions, or sightings, that reach a precision.

    \b
    Examples:
      jaxcap design --size 200 --catchability 0.15 --precision 0.1
      jaxcap design --size 50 --marked 12 --precision 0.25
    """
    from jaxcap.report.planning import page
    from jaxcap.simulation import planning

    output.check()
    planned = planning.design(
        size,
        catchability,
        marked=marked,
        known_marks=known_marks,
        precision=precision,
        heterogeneity=heterogeneity,
        response=response,
        method=method,
        most=most,
        replicates=replicates,
        level=level,
        seed=seed,
    )
    output.write(planned, page)
