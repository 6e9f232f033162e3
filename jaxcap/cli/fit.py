"""`jaxcap fit`."""

from functools import partial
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
Every = Annotated[bool, typer.Option("--all", help="Show every standard method, and not just the main ones.")]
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
    every: Every = False,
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

    With no method: a summary, one recommended estimate, the main standard ones, and tests of assumptions.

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

    from jaxcap.analysis.compare import analyse, choose_methods
    from jaxcap.analysis.follow_up import Request
    from jaxcap.analysis.settings import Settings
    from jaxcap.catalogue import BRIEF_METHODS, load
    from jaxcap.report.fits import opening, page
    from jaxcap.runtime.progress import progress_bar

    settings = Settings(**uncertainty, overdispersion=overdispersion)
    request = Request(by, shared, average, nested, goodness)
    request.check(data, len(methods or []))
    chosen = choose_methods(data, methods or [])
    left_out = 0
    if not (methods or every or output.as_json or output.csv or output.report):
        brief = load(BRIEF_METHODS)(chosen.methods)
        chosen, left_out = chosen._replace(methods=brief), len(chosen.methods) - len(brief)
    # What follows a fit may yet be refused, and a refusal leaves nothing on standard output.
    shown = output.begin(opening(data)) if request == Request() else None
    with progress_bar("Fitting", len(chosen.methods)) as advance:
        analysis = analyse(data, chosen, settings, request, advance)
    output.write(analysis, partial(page, more=left_out > 0), shown)
