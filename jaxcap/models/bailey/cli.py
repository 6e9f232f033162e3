"""`jaxcap bailey`, with a command for each design."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from jaxcap.flags.groups import flag_group, flags_of
from jaxcap.flags.options import numbers, with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.io.options import flag

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Marked = Annotated[int, typer.Option(metavar="A", help="Animals marked and released.")]
Caught = Annotated[int, typer.Option(metavar="N", help="Animals in the catch, marked or not.")]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        metavar="METHOD",
        help="bailey, or 'bailey(adjusted=false)' for maximum likelihood; repeat for more. Default: all that apply.",
    ),
]


@app.callback()
def bailey() -> None:
    """Bailey's estimates from counts of batch marks, with birth and death rates.

    \b
    Example:
      jaxcap bailey direct --marked 20 --caught 15 --recaptured 5
    """


def _design(make_data: Callable[..., Any]) -> Callable[..., Any]:
    """Register a command with the flags of `make_data`, and those of any analysis."""

    def command(*, counts: dict[str, Any], methods: Methods = None, uncertainty: Any, output: Output) -> None:
        from jaxcap.analysis.compare import compare
        from jaxcap.report.fits import page

        output.check()
        data = make_data(**counts)
        output.write(compare(data, methods or data.default_methods()[:-1], **uncertainty), page)

    return app.command(make_data.__name__, help=make_data.__doc__)(
        with_output(with_uncertainty(flag_group("counts", flags_of(make_data), dict)(command)))
    )


@_design
def direct(
    marked: Marked,
    caught: Caught,
    recaptured: Annotated[int, typer.Option(metavar="R", help="Marked animals in the catch.")],
    replacement: Annotated[
        bool, typer.Option("--replacement", help="An animal could be counted twice, as in sightings.")
    ] = False,
) -> Any:
    """One release, then a catch of preset size.

    Gives Bailey's, Petersen's and Chapman's estimates.

    \b
    Example:
      jaxcap bailey direct --marked 20 --caught 15 --recaptured 5
    """
    from jaxcap.models.bailey.read import direct_sample

    return direct_sample(marked=marked, caught=caught, recaptured=recaptured, replacement=replacement)


@_design
def inverse(
    marked: Marked,
    caught: Caught,
    recaptured: Annotated[int, typer.Option(metavar="M", help="The recaptures at which catching stopped.")],
) -> Any:
    """One release, then catching up to a preset recapture.

    \b
    Example:
      jaxcap bailey inverse --marked 40 --caught 62 --recaptured 10
    """
    from jaxcap.models.bailey.read import inverse_sample

    return inverse_sample(marked=marked, caught=caught, recaptured=recaptured)


@_design
def negative(
    released: Annotated[str, typer.Option(metavar="A,A", help="Freshly marked animals in each release.")],
    days: Annotated[str, typer.Option(metavar="J,J", help="Days from each release to the catch.")],
    caught: Caught,
    recaptured: Annotated[
        str,
        typer.Option(metavar="R,R", help="Animals in the catch whose earliest mark is from each release."),
    ],
) -> Any:
    """Jackson's negative method: several releases, one catch.

    Gives the size on the day of the catch, and the death rate.

    \b
    Example:
      jaxcap bailey negative --released 300,200 --days 4,2 \\
          --caught 250 --recaptured 25,30
    """
    from jaxcap.models.bailey.read import jackson_negative

    return jackson_negative(caught=caught, **_lists(released=released, days=days, recaptured=recaptured))


@_design
def positive(
    marked: Marked,
    caught: Annotated[str, typer.Option(metavar="N,N", help="Animals in each catch, marked or not.")],
    recaptured: Annotated[str, typer.Option(metavar="R,R", help="Marked animals in each catch.")],
    days: Annotated[
        str | None, typer.Option(metavar="J,J", help="Days from the release to each catch. Default: 1,2,...")
    ] = None,
) -> Any:
    """Jackson's positive method: one release, several catches.

    Gives the size on the day of the release, and the birth rate.

    \b
    Example:
      jaxcap bailey positive --marked 300 --caught 200,250 --recaptured 40,30
    """
    from jaxcap.models.bailey.read import jackson_positive

    return jackson_positive(marked=marked, **_lists(caught=caught, recaptured=recaptured, days=days))


@_design
def triple(
    released: Annotated[str, typer.Option(metavar="S1,S2", help="Freshly marked animals on days 1 and 2.")],
    caught: Annotated[str, typer.Option(metavar="N2,N3", help="Animals caught on days 2 and 3.")],
    recaptured_second: Annotated[int, typer.Option(metavar="N21", help="Caught on day 2, marked on day 1.")],
    recaptured_third: Annotated[
        str, typer.Option(metavar="N31,N32", help="Caught on day 3, first marked on day 1 and on day 2.")
    ],
    intervals: Annotated[
        str, typer.Option(metavar="T1,T2", help="Time from day 1 to 2, and from 2 to 3.")
    ] = "1,1",
) -> Any:
    """The triple catch: two releases and two catches.

    Gives the size on day 2, and the birth and death rates.

    \b
    Example:
      jaxcap bailey triple --released 300,200 --caught 250,280 \\
          --recaptured-second 40 --recaptured-third 30,35 --intervals 2,3
    """
    from jaxcap.models.bailey.read import triple_catch

    lists = _lists(released=released, caught=caught, recaptured_third=recaptured_third, intervals=intervals)
    return triple_catch(recaptured_second=recaptured_second, **lists)


def _lists(**flags: str | None) -> dict[str, list[float] | None]:
    return {name: numbers(flag(name), text) for name, text in flags.items()}
