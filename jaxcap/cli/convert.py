"""The `convert` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags.reading import with_reading


@with_reading
def convert(
    file: Annotated[Path, typer.Argument(help="Capture histories in any layout.", show_default=False)],
    output: Annotated[Path, typer.Argument(help="A .csv or .inp file to write.", show_default=False)],
    reading: dict[str, Any],
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The covariate that gives the groups of a .inp file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")] = False,
) -> None:
    """Write capture histories as a wide CSV table or a Program MARK .inp file.

    \b
    Example:
      jaxcap convert examples/deermice.csv mice.inp --by sex
    """
    from jaxcap.errors import InputError
    from jaxcap.io.read import read
    from jaxcap.io.saving import refuse_overwriting

    for source in (file, *reading.get("occasion_covariates", ())):
        refuse_overwriting(source, output)
    if output.is_file() and not overwrite:
        raise InputError(f"{output} exists. Choose another name, or add --overwrite.")
    data = read(file, **reading)
    from jaxcap.io.write import write

    notes = write(data, output, by=by)
    typer.echo(f"Read {data.source.name} ({data.source.layout}).")
    for role, names in data.source.columns.items():
        typer.echo(f"  {role}: {', '.join(names)}")
    for note in (*data.source.notes, *notes):
        typer.echo(f"Note: {note}", err=True)
    typer.echo(f"Wrote {data.seen:.0f} animals to {output}.")
