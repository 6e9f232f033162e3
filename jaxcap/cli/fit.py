"""`jaxcap fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.cli import options
from jaxcap.cli.output import show
from jaxcap.cli.reading import with_reading_options


@with_reading_options
def fit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Capture data: a table, a MARK file or a log.")
    ],
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method", "-m", metavar="METHOD", help="A method; repeat for more. See `jaxcap methods`."
        ),
    ] = None,
    se: options.Se = "auto",
    resamples: options.Resamples = 500,
    interval: options.Interval = None,
    level: options.Level = 0.95,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Estimate abundance from a file.

    With no method: a summary, tests of assumptions, every standard method, and one recommended estimate.

    \b
    Examples:
      jaxcap fit examples/deermice.csv
      jaxcap fit examples/deermice.csv -m "huggins ~ sex + age + weight + b"
    """
    from jaxcap.analysis.compare import compare
    from jaxcap.io.read import read
    from jaxcap.report.fits import render

    data = read(file, **reading)
    analysis = compare(data, methods, se=se, resamples=resamples, interval=interval, level=level, seed=seed)
    show(analysis, render, as_json=as_json)
