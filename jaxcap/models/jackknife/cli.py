"""`jaxcap richness`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.errors import InputError
from jaxcap.flags.options import with_uncertainty
from jaxcap.flags.output import Output, with_output
from jaxcap.flags.reading import with_reading
from jaxcap.io.options import flag


@with_reading
@with_output
@with_uncertainty
def richness(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A table of species by samples, or frequencies.")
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
    *,
    uncertainty: dict[str, Any],
    output: Output,
    reading: dict[str, Any],
) -> None:
    """Estimate the number of species, seen and unseen.

    Shows the jackknife with its orders and tests, and beside it Chao's lower bound and the coverage estimate.

    \b
    Examples:
      jaxcap richness --frequencies 50,20,11,6,5,32 --pooled-tail
      jaxcap richness --frequencies 43,16,8,6,0,2,1 --occasions 18
    """
    if (file is None) == (frequencies is None):
        raise InputError("Give either a file or --frequencies, as in --frequencies 50,20,11,6,5.")
    if file is None and reading:
        raise InputError(f"{flag(next(iter(reading)))} says how to read a file, and none was given.")

    from jaxcap.analysis.compare import compare
    from jaxcap.catalogue import SUPERSEDED
    from jaxcap.io.read import read_species
    from jaxcap.models.jackknife.report import page

    output.check(file)
    if frequencies is None:
        assert file is not None
        data = read_species(file, occasions=occasions, pooled_tail=pooled_tail, **reading)
    else:
        data = _typed(frequencies, occasions, pooled_tail)
    methods = ["jackknife" if order is None else f"jackknife(order={order})", *_companions(data)]
    output.write(replace(compare(data, methods, **uncertainty), hidden=SUPERSEDED), page)


def _typed(frequencies: str, occasions: int | None, pooled_tail: bool) -> Any:
    from jaxcap.io.counts import counts

    listed = frequencies.split(",")
    if pooled_tail and len(listed) < 2:
        raise InputError("With --pooled-tail, give at least one exact frequency before the tail.")
    tail = listed.pop() if pooled_tail else None
    return counts(frequencies=listed, tail=tail, occasions=occasions)


def _companions(data: Any) -> list[str]:
    """The other estimators that these data allow: a pooled tail may hide what they need."""
    from jaxcap.registry import applies

    return [method for method in ("chao", "coverage ~ h", "chao(finite=true)") if applies(method, data)]
