"""`jaxcap benchmark`."""

from typing import Annotated

import typer

from jaxcap.flags.options import Batch
from jaxcap.flags.output import Output, with_output


@with_output
def benchmark(
    seconds: Annotated[
        float, typer.Option(metavar="S", help="For timing, in all. Compiling comes on top.")
    ] = 40,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one, beside the processor. Default: all.")
    ] = None,
    batch: Batch = None,
    *,
    output: Output,
) -> None:
    """Time a simulation study on each device, and check that they agree.

    \b
    Example:
      jaxcap benchmark --seconds 1
    """
    from jaxcap.catalogue import BENCHMARKS
    from jaxcap.report.benchmark import page
    from jaxcap.runtime.progress import progress_bar
    from jaxcap.simulation.benchmark import benchmark, devices_to_time

    output.check()
    devices = devices_to_time(device)
    with progress_bar("Timing", len(devices) * len(BENCHMARKS)) as advance:
        speeds = benchmark(devices, seconds, batch, advance)
    output.write(speeds, page)
