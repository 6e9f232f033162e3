"""`jaxcap richness`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.errors import InputError
from jaxcap.flags.options import numbers, with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading
from jaxcap.io.options import flag


@with_reading
@with_output
@with_uncertainty
def richness(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="Species by samples, a long table, bare counts, or frequencies."
        ),
    ] = None,
    frequencies: Annotated[
        str | None, typer.Option(metavar="F1,F2,...", help="Species seen exactly 1, 2, ... times.")
    ] = None,
    occasions: Annotated[
        int | None, typer.Option(metavar="N", help="Samples taken. Default: the file's, or else unlimited.")
    ] = None,
    pooled_tail: Annotated[
        bool, typer.Option("--pooled-tail", help="The last frequency means 'that often or more'.")
    ] = False,
    order: Annotated[
        int | None, typer.Option(metavar="K", help="The jackknife's order, 1 to 5. Default: chosen by tests.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method", "-m", metavar="METHOD", help="In place of the standard ones; repeat for more."
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Columns that divide the rows into assemblages.")
    ] = None,
    samples: Annotated[
        str | None,
        typer.Option(
            metavar="HOW",
            help="incidence (the default), pooled to add up individuals, or separate assemblages.",
        ),
    ] = None,
    sizes: Annotated[
        str | None, typer.Option(metavar="M1,M2,...", help="Sample sizes to rarefy or extrapolate to.")
    ] = None,
    coverage: Annotated[
        str | None, typer.Option(metavar="C1,C2,...", help="Coverages at which to compare, such as 0.95.")
    ] = None,
    diversity: Annotated[
        bool, typer.Option("--diversity", help="Add Shannon and Simpson diversity to the curves.")
    ] = False,
    curves: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Also save the curves.")] = None,
    *,
    uncertainty: dict[str, Any],
    output: Output,
    reading: dict[str, Any],
) -> None:
    """Estimate the number of species, seen and unseen.

    Shows the jackknife, Chao's lower bound, iChao and ACE or ICE, with rarefaction and extrapolation.

    \b
    Examples:
      jaxcap richness --frequencies 50,20,11,6,5,32 --pooled-tail
      jaxcap richness --frequencies 43,16,8,6,0,2,1 --occasions 18
      jaxcap richness examples/moths.csv --by wood --report moths.html
    """
    if (file is None) == (frequencies is None):
        raise InputError("Give either a file or --frequencies, as in --frequencies 50,20,11,6,5.")
    reading |= {name: value for name, value in {"by": by, "samples": samples}.items() if value}
    if file is None and reading:
        raise InputError(f"{flag(next(iter(reading)))} says how to read a file, and none was given.")

    from jaxcap.models.richness.read import read_species

    output.check(file, curves)
    points: dict[str, Any] = {"sizes": numbers("--sizes", sizes), "coverage": numbers("--coverage", coverage)}
    if frequencies is None:
        assert file is not None
        data = read_species(file, occasions=occasions, pooled_tail=pooled_tail, **reading)
    else:
        data = _typed(frequencies, occasions, pooled_tail)

    from jaxcap.io.saving import save_csv
    from jaxcap.models.richness.analysis import richness as analyse
    from jaxcap.models.richness.report import page

    result = analyse(data, methods, order=order, diversity=diversity, **points, **uncertainty)
    if curves is not None and result.curves.empty:
        raise InputError("Curves need every frequency, with no pooled tail. Leave out --curves.")
    output.write(result, page)
    if curves is not None:
        save_csv(result.curves, curves)


def _typed(frequencies: str, occasions: int | None, pooled_tail: bool) -> Any:
    from jaxcap.io.counts import counts

    listed = frequencies.split(",")
    if pooled_tail and len(listed) < 2:
        raise InputError("With --pooled-tail, give at least one exact frequency before the tail.")
    tail = listed.pop() if pooled_tail else None
    return counts(frequencies=listed, tail=tail, occasions=occasions)
