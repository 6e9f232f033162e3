"""`jaxcap simulate`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxcap.flags.options import Batch
from jaxcap.flags.output import Output, with_output


@with_output
def simulate(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The scenarios and methods.")],
    replicates: Annotated[
        int | None, typer.Option(metavar="R", help="In place of the file's number.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="In place of the file's seed.")] = None,
    per_replicate: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also save every replicate.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save finished chunks here; a rerun resumes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Threads here. Default: one a core or device.")
    ] = None,
    chunk: Annotated[int | None, typer.Option(metavar="C", help="Replicates in one task.")] = None,
    batch: Batch = None,
    device: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="cpu, gpu, or one such as gpu:1. Default: JAX's choice."),
    ] = None,
    *,
    output: Output,
) -> None:
    """Compare methods on simulated populations of known size.

    \b
    Examples:
      jaxcap simulate examples/studies/example.toml
      jaxcap simulate examples/studies/covariates.toml --out saved --csv table.csv
    """
    from jaxcap.io.saving import save_csv
    from jaxcap.report.blocks import Page, Paragraph, section
    from jaxcap.report.study import page
    from jaxcap.simulation.scenarios.study import read_study
    from jaxcap.simulation.simulate import Running, run_study

    checked = read_study(study, replicates=replicates, seed=seed)
    output.check(study, per_replicate, out)
    # Read now: the file may be edited while the study runs.
    quoted = study.read_text("utf-8-sig") if output.report and study.is_file() else ""
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        results = run_study(
            checked, Running(out, scheduler, workers, chunk, batch, device), keep=per_replicate is not None
        )

    def with_study_file(_: Any) -> Page:
        lacking = [
            job for job in results.jobs if job.scenario.options.resamples > job.plan.procedure.resamples
        ]
        made = page(results.to_frame(), {(job.scenario.name, job.label) for job in lacking})
        appendix = section("The study file", Paragraph(quoted.expandtabs(4).strip(), "code"))
        return made._replace(sections=[*made.sections, appendix])

    if per_replicate is not None:
        save_csv(results.per_replicate(), per_replicate)
    output.write(results, with_study_file)


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"jaxcap: {message}", file=sys.stderr)
