"""`jaxcap fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags.options import with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading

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


@with_reading
@with_output
@with_uncertainty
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
    *,
    uncertainty: dict[str, Any],
    output: Output,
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

    output.check(file)
    # Reading needs no JAX, so a bad file is refused before that loads.
    data = read(file, **reading)

    from jaxcap.analysis.compare import analyse
    from jaxcap.analysis.follow_up import Request
    from jaxcap.analysis.settings import Settings
    from jaxcap.report.fits import page

    settings = Settings(**uncertainty, overdispersion=overdispersion)
    request = Request(by, shared, average, nested, goodness)
    output.write(analyse(data, methods or [], settings, request), page)
