"""One replicate of a study, to look at."""

from typing import Any

import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.errors import InputError, suggest
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64
from jaxcap.runtime.tracing import afresh
from jaxcap.simulation.run.chunks import kernel_inputs
from jaxcap.simulation.run.replicate import data_of
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.study import MAX_REPLICATES, read_study


@in_float64
def draw(scenario: Any, *, seed: int | None = None, replicate: int = 0, name: str | None = None) -> Any:
    """The very data that `simulate` gives its methods in one replicate.

    Args:
        scenario: as for `simulate`: a dict, a list of them, or a study file's path. It need name no method.
        seed: the study's seed; by default a study file's own, or else 1.
        replicate: its number in the table of `simulate(per_replicate=True)`, counted from 0.
        name: if there are several scenarios, that table's name for the one wanted.

    Returns:
        Data ready for `fit`, such as `Captures`.

    Example:
        >>> scenario = {"size": 100, "occasions": 5, "p": 0.3}
        >>> table = jc.simulate(scenario, "chao", 10, per_replicate=True, interval="log")
        >>> bool(jc.draw(scenario, replicate=7).seen == table["seen"][7])
        True
    """
    study = read_study(scenario, methods="auto", seed=seed)
    index = checks.whole("replicate", replicate, 0, MAX_REPLICATES - 1)
    processes = {own.name: own.process for own in study.scenarios}
    if name not in processes and (name is not None or len(processes) > 1):
        raise InputError(f"Say which scenario with name=. {suggest(name or '', processes)}")
    process = processes[name or study.scenarios[0].name]
    with afresh():
        data = run(
            data_of, (process.sampler,), kernel_inputs(process, study.seed, 0.95), np.uint32(index), once=True
        )
    return rows.unpad(data) if isinstance(data, Captures) else data
