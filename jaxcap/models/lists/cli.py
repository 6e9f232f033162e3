"""`jaxcap lists`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags import options
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading


@with_reading
@with_output
def lists(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with a column of 0s and 1s for each list.")
    ],
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", "-m", metavar="METHOD", help="A method to show beside the recommended one."),
    ] = None,
    select: Annotated[
        str | None, typer.Option(metavar="bic|stepwise", help="Default: bic for up to five lists.")
    ] = None,
    order: Annotated[
        int | None,
        typer.Option(
            metavar="K", help="The most lists in one interaction. Default: 3 for four lists, else 2."
        ),
    ] = None,
    models: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also save every candidate model.")
    ] = None,
    resamples: options.Resamples = 1000,
    level: options.Level = 0.95,
    seed: options.Seed = 0,
    *,
    output: Output,
    reading: dict[str, Any],
) -> None:
    """Estimate a population from lists that overlap.

    Chooses a log-linear model of how the lists depend on each other. The interval allows for that choice.

    \b
    Example:
      jaxcap lists examples/registers.csv
    """
    from jaxcap.models.lists.read import read_lists

    output.check(file, models)
    data = read_lists(file, **reading)

    from jaxcap.io.saving import save_csv
    from jaxcap.models.lists.analysis import lists as analyse
    from jaxcap.models.lists.report import page

    rule: Any = select
    result = analyse(data, methods, select=rule, order=order, resamples=resamples, level=level, seed=seed)
    output.write(result, page)
    if models is not None:
        save_csv(result.models, models)
