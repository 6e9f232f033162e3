"""One fit of the 12,036 farms of Böhning et al. (2013), beside VGAM's pospoisson.

Run: taskset -c 0 python examples/benchmarks/register.py FARM_SUBMISSIONS.csv

Both sides start from a table in memory, build the design, fit, and find N and its SE, after a first untimed fit.
`jc.fit` runs its search in Python, so as to compile little; the same method under `jax.jit` is compiled whole.
"""

import json
import sys

import jax
import numpy as np
from harness import HERE, median_seconds, process

import jaxcap as jc

TERMS = "log_size + log_distance + C_TYPE"

if __name__ == "__main__":
    theirs = json.loads(
        process(["Rscript", HERE / "peers/counts_peer.R", sys.argv[1], f"TOTAL_SUB ~ {TERMS}"]).output
    )
    farms = jc.read(sys.argv[1], column={"times": "TOTAL_SUB"})
    fit = jc.fit(farms, f"poisson ~ {TERMS}")
    assert np.allclose([fit.abundance, fit.se], [theirs["abundance"], theirs["se"]], rtol=1e-4)
    with jax.enable_x64(True):
        compiled = jax.jit(jc.resolve(fit.method, farms).fit)
        assert np.allclose([compiled(farms).abundance, compiled(farms).se], [fit.abundance, fit.se])
        ways = {
            "jc.fit": lambda: jc.fit(farms, fit.method),
            "jax.jit": lambda: jax.device_get(compiled(farms)),
        }
        for name, work in ways.items():
            ours = median_seconds(work, 21)
            print(
                f"VGAM {theirs['seconds']:.3f} s, {name} {ours:.4f} s, {theirs['seconds'] / ours:.0f} times as fast"
            )
