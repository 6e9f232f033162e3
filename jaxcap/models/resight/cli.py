"""`jaxcap resight`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.errors import InputError
from jaxcap.flags.options import numbers, with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method", "-m", metavar="METHOD", help="A method to show beside Arnason's; repeat for more."
    ),
]


@with_reading
@with_output
@with_uncertainty
def resight(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A row for each marked animal, frequencies, or MARK's input."),
    ] = None,
    methods: Methods = None,
    unmarked: Annotated[int | None, typer.Option(metavar="N", help="Sightings of unmarked animals.")] = None,
    frequencies: Annotated[
        str | None,
        typer.Option(metavar="F1,F2,...", help="Marked animals seen exactly once, twice, and so on."),
    ] = None,
    unidentified: Annotated[
        str | None,
        typer.Option(metavar="N", help="Sightings of marks that could not be read; or one for each survey."),
    ] = None,
    surveys: Annotated[
        str | None,
        typer.Option(metavar="K", help="The number of surveys, if no animal is counted twice on one."),
    ] = None,
    totals: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A row for each group: unmarked, unidentified, known_marks."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Columns that divide FILE into populations.")
    ] = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="One model of sighting for all the populations.")
    ] = False,
    released: Annotated[
        int | None,
        typer.Option(metavar="M0", help="Marks ever put out: caps their estimate, and gives survival."),
    ] = None,
    known_marked: Annotated[
        int | None,
        typer.Option(
            "--known-marks", "--known-marked", metavar="M", help="Marked animals known to be there."
        ),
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
    reading: dict[str, Any],
) -> None:
    """Estimate abundance from sightings of marked and unmarked animals.

    \b
    Examples:
      jaxcap resight --unmarked 100 --frequencies 0,2,1
      jaxcap resight --unmarked 79 --frequencies 2,3,3,1 --known-marks 12 -m bowden
    """
    output.check(file, grid)
    counted = numbers("--surveys", surveys)
    stated = {"unidentified": numbers("--unidentified", unidentified), "known_marks": known_marked}
    stated = {name: value for name, value in stated.items() if value is not None}
    given: dict[str, Any] = stated | {"surveys": counted[0] if counted and len(counted) == 1 else counted}
    if file is not None and frequencies is None:
        from jaxcap.models.resight.read import read_sightings

        data = read_sightings(file, totals=totals, unmarked=unmarked, by=by, **given, **reading)
    elif (
        file is not None
        or unmarked is None
        or (frequencies is None and not counted)
        or reading
        or totals
        or by
    ):
        raise InputError("Give either a FILE, or --unmarked and --frequencies.")
    else:
        from jaxcap.models.resight.data import sightings

        data = sightings(unmarked, numbers("--frequencies", frequencies), **given)
    if getattr(data, "frequencies", None) is None or shared:
        if any(value is not None for value in (released, classes, cut, grid)):
            raise InputError(
                "--released, --classes, --cut and --grid need one population with individual marks."
            )
        from jaxcap.analysis.compare import compare
        from jaxcap.report.pages import page_of

        return output.write(compare(data, methods, shared=shared, **uncertainty), page_of)

    from jaxcap.io.saving import save_csv
    from jaxcap.models.resight.analysis import resight as analyse
    from jaxcap.models.resight.report import page

    result = analyse(
        data, methods, released=released, classes=numbers("--classes", classes), cut=cut, **uncertainty
    )
    if grid is not None and result.status == "ok":
        save_csv(result.joint_likelihood(), grid)
    elif grid is not None:
        typer.echo("jaxcap: no grid was saved, because the likelihood has no maximum.", err=True)
    return output.write(result, page)
