"""`jaxcap fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags import options
from jaxcap.flags.output import show
from jaxcap.flags.reading import with_reading_options
from jaxcap.flags.report import check_report, write_report

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", "-m", metavar="METHOD", help="A method; repeat for more. See `jaxcap methods`."),
]
By = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Also give abundance for each level of a column.")
]
Shared = Annotated[
    bool,
    typer.Option(
        "--shared", help="With --by: one huggins model for all groups, as when its formula names the column."
    ),
]
Average = Annotated[bool, typer.Option("--average", help="Average the models by their AICc weights.")]
Nested = Annotated[
    bool, typer.Option("--nested", help="Test each model against the next by likelihood ratio.")
]
Goodness = Annotated[bool, typer.Option("--goodness", help="Test each model's fit by parametric bootstrap.")]
Overdispersion = Annotated[
    float, typer.Option(metavar="C", help="Multiply variances by C, and rank by QAICc.")
]


@with_reading_options
def fit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Capture data: a table, a MARK file or a log.")
    ],
    methods: Methods = None,
    by: By = None,
    shared: Shared = False,
    average: Average = False,
    nested: Nested = False,
    goodness: Goodness = False,
    overdispersion: Overdispersion = 1.0,
    se: options.Se = "auto",
    resamples: options.Resamples = 500,
    interval: options.Interval = None,
    level: options.Level = 0.95,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    csv: options.Csv = None,
    report: options.Report = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Estimate abundance from a file.

    With no method: a summary, tests of assumptions, every standard method, and one recommended estimate.

    \b
    Examples:
      jaxcap fit examples/deermice.csv
      jaxcap fit examples/deermice.csv --report mice.html
      jaxcap fit examples/deermice.csv -m "huggins ~ sex + age + weight + b"
    """
    from jaxcap.io.read import read
    from jaxcap.io.saving import refuse_overwriting

    if csv:
        refuse_overwriting(file, csv)
    check_report(report, file, csv)
    # Reading needs no JAX, so a bad file is refused before that loads.
    data = read(file, **reading)

    from jaxcap.analysis.compare import analyse
    from jaxcap.analysis.follow_up import Request
    from jaxcap.analysis.settings import Settings
    from jaxcap.report.fits import render

    settings = Settings(se, resamples, interval, level, seed, overdispersion)
    analysis = analyse(data, methods or [], settings, Request(by, shared, average, nested, goodness))
    show(analysis, render, as_json=as_json)
    if csv:
        analysis.to_csv(csv)
    write_report(analysis, report)
