"""What each trick earns: the time of a study on one thread without it, over the time with it.

Run: python examples/benchmarks/tricks.py

Every variant is compiled first. Then they take turns for 15 rounds, and the best times are compared.
"""

import os
import time
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import jax

import jaxcap as jc
from jaxcap.catalogue import BENCHMARKS
from jaxcap.engine import likelihood
from jaxcap.engine.numerics import sampling
from jaxcap.runtime import compiler, kernels


def without_options(*names: str) -> object:
    kept = [
        {name: x for name, x in options.items() if name not in names}
        for options in compiler.OPTIONS["batches"]
    ]
    return patch.dict(compiler.OPTIONS, batches=kept)


WITHOUT = {
    "covariates": {
        "derivatives by rows": patch.object(likelihood, "_by_rows", lambda *_: None),
        "first steps in float32": patch.object(likelihood, "approach", lambda _, start: start),
        "logarithms as a ratio of polynomials": patch.object(
            jax.lax, "platform_dependent", lambda x, cpu, default: default(x)
        ),
        "wide vectors": without_options("xla_cpu_prefer_vector_width"),
        "one thread for each kernel": without_options(*compiler._ONE_THREAD),  # noqa: SLF001
    },
    "bootstrap": {"resampling by picking animals": patch.object(sampling, "MAX_CELLS", 0)},
}
REPLICATES = {"covariates": 8192, "bootstrap": 256}


def variant(study: str, *patches: object):
    """A function that times the study, with kernels of its own."""
    slots: dict = {}
    own = patch.object(kernels, "_slot", lambda *key: slots.setdefault(key, kernels.Slot()))

    def timed() -> float:
        with ExitStack() as stack:
            for each in (own, *patches):
                stack.enter_context(each)
            start = time.perf_counter()
            jc.simulate(BENCHMARKS[study], replicates=REPLICATES[study], workers=1, progress=False)
            return time.perf_counter() - start

    jax.clear_caches()
    timed()
    return timed


def one_fit(method: str, *patches: object, again: bool = False) -> float:
    """The time of a first fit of the deer mice, or of the same fit `again`."""
    jax.clear_caches()
    slots: dict = {}
    with ExitStack() as stack:
        for each in (
            patch.object(kernels, "_slot", lambda *key: slots.setdefault(key, kernels.Slot())),
            *patches,
        ):
            stack.enter_context(each)
        for _ in range(1 + again):
            start = time.perf_counter()
            jc.fit(jc.dataset("deermice"), method).interval()
        return time.perf_counter() - start


IN_ONE_FIT = {
    "compiling without optimising": (partial(one_fit, "full ~ t"), patch.dict(compiler.OPTIONS, quick=())),
    "light optimising for auto": (
        partial(one_fit, "auto", again=True),
        patch.dict(compiler.OPTIONS, repeated=compiler.OPTIONS["quick"]),
    ),
}


def main() -> None:
    os.environ["JAXCAP_CACHE"] = "off"
    # The second interval, which few replicates need, is left out: it would double the compiling.
    patch(
        "jaxcap.simulation.run.chunks.Draws._fallback",
        lambda self, plan, wider: dict.fromkeys(("lower", "upper"), 1.0 * wider),
    ).start()
    for study, tricks in WITHOUT.items():
        variants = {"": variant(study)} | {name: variant(study, undo) for name, undo in tricks.items()}
        rounds = [{name: timed() for name, timed in variants.items()} for _ in range(15)]
        best = {name: min(one[name] for one in rounds) for name in variants}
        for name in tricks:
            print(f"{name:40}{study:12}{best[name] / best['']:6.2f}", flush=True)
    for name, (fit, undo) in IN_ONE_FIT.items():
        without, with_it = map(min, zip(*[(fit(undo), fit()) for _ in range(4)], strict=True))
        print(f"{name:40}{'one fit':12}{without / with_it:6.2f}")


if __name__ == "__main__":
    main()
