"""`jaxcap fit`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags.options import with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading

GROUPS, CHOICE = "Sites, years and other groups", "Choosing among models"

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", "-m", metavar="METHOD", help="A method; repeat for more. See `jaxcap methods`."),
]
Every = Annotated[bool, typer.Option("--all", help="Show every standard method, and not just the main ones.")]
By = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y",
        help="Columns such as site and year: an estimate for each group.",
        rich_help_panel=GROUPS,
    ),
]
Shared = Annotated[
    bool,
    typer.Option(
        "--shared",
        help="One huggins, full or removal model for all groups, as when its formula names their column.",
        rich_help_panel=GROUPS,
    ),
]
Average = Annotated[
    bool, typer.Option("--average", help="Average the models by their AICc weights.", rich_help_panel=CHOICE)
]
Nested = Annotated[
    bool,
    typer.Option(
        "--nested", help="Test each model against the next by likelihood ratio.", rich_help_panel=CHOICE
    ),
]
Goodness = Annotated[
    bool,
    typer.Option("--goodness", help="Test each model's fit by parametric bootstrap.", rich_help_panel=CHOICE),
]
Overdispersion = Annotated[
    float,
    typer.Option(metavar="C", help="Multiply variances by C, and rank by QAICc.", rich_help_panel=CHOICE),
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
      jaxcap fit examples/streams.csv -m carle-strub --csv sites.csv
    """
    from jaxcap.io.read import read

    output.check(file)
    # Reading needs no JAX, so a bad file is refused before that loads.
    data = read(file, by=by or (), **reading)

    from jaxcap.analysis.compare import analyse
    from jaxcap.analysis.follow_up import Request
    from jaxcap.analysis.plan import make_plan
    from jaxcap.analysis.settings import Settings
    from jaxcap.catalogue import BRIEF_METHODS, load
    from jaxcap.report.fits import opening, page
    from jaxcap.runtime.progress import progress_bar

    settings = Settings(**uncertainty, overdispersion=overdispersion)
    request = Request(by, shared, average, nested, goodness)
    plan = whole = make_plan(data, methods or [], request)
    if not (methods or every or shared or output.as_json or output.csv or output.report):
        main = load(BRIEF_METHODS)(data, [task.method for task in plan.tasks])
        plan = plan._replace(tasks=[plan.tasks[place] for place in main])
    # What follows a fit may yet be refused, and a refusal leaves nothing on standard output.
    shown = output.begin(opening(data)) if request == Request() and not plan.by_group else None
    with progress_bar("Fitting", len(plan.tasks) + len(plan.by_group)) as advance:
        analysis = analyse(plan, settings, request, advance)
    output.write(analysis, partial(page, more=len(plan.tasks) < len(whole.tasks)), shown)
