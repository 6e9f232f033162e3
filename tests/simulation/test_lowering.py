"""Every family's kernels lower for a 16 GB GPU, in the batches planned for it, and never call the host."""

import re

import jax
import numpy as np
import pytest

import jaxcap as jc
from jaxcap.catalogue import FAMILIES
from jaxcap.runtime.devices import Hardware
from jaxcap.simulation.run import sizes
from jaxcap.simulation.run.chunks import kernel_inputs
from jaxcap.simulation.run.jobs import make_jobs
from jaxcap.simulation.run.replicate import Batches, analyse, draws, fallback_limits, replicates, resampled
from jaxcap.simulation.scenarios.study import read_study

pytestmark = pytest.mark.usefixtures("x64")

TRAPPED = {"size": 100, "occasions": 4, "p": {"beta": [2, 5]}, "redraw": False}
COVARIATES = {"size": 100, "occasions": 4, "covariates": {"x": {"normal": [0, 1]}}, "logit": {"x": 1, "h": 1}}
DIRECT = {"design": "direct", "size": 500, "marked": 90, "caught": 90}
REGISTER = {
    "design": "register",
    "size": 100,
    "covariates": {"x": {"normal": [0, 1]}},
    "log_mean": {"x": 0.5},
}
CASES = [
    ("auto", COVARIATES),
    ("blend", TRAPPED),
    ("huggins ~ x + b", COVARIATES),
    ("huggins ~ h2", TRAPPED | {"interval": "log"}),
    ("full ~ t", TRAPPED | {"interval": "profile"}),
    ("loglinear ~ t + h", TRAPPED | {"interval": "log"}),
    ("ee ~ t + b + h", TRAPPED),
    ("coverage ~ t + h", TRAPPED),
    ("jackknife", TRAPPED | {"se": "bootstrap", "redraw": True}),
    ("chao", TRAPPED),
    ("removal", TRAPPED),
    *((method, TRAPPED) for method in ("pollock-otto", "zippin", "carle-strub", "leslie", "delury")),
    *((f"{method} ~ x", REGISTER) for method in ("poisson", "geometric", "negative-binomial", "zelterman")),
    ("ace", REGISTER),
    ("ice", TRAPPED),
    ("ichao", TRAPPED),
    *(
        (f"loglinear(select={rule}, resamples=20)", {"size": 300, "inclusion": [0.3] * 3})
        for rule in ("bic", "stepwise")
    ),
    ("poisson-lognormal", {"size": 50, "marked": 12, "sightings": 100, "heterogeneity": 0.5}),
    ("bowden", {"size": 50, "marked": 12, "sightings": 100, "known_marks": True}),
    ("logit-normal", {"design": "surveys", "size": 50, "marked": 12, "surveys": 4, "sightability": 0.3}),
    ("schnabel", TRAPPED),
    ("schumacher-eschmeyer", TRAPPED),
    ("petersen", DIRECT),
    ("chapman", TRAPPED | {"occasions": 2}),
    ("bailey", {"design": "triple", "size": 500, "released": [90, 90], "caught": [90, 90]}),
    ("bailey", {"design": "negative", "size": 500, "released": [90, 90], "caught": 90}),
    ("bailey", {"design": "positive", "size": 500, "marked": 90, "caught": [90, 90], "days": [1, 3]}),
    ("resight", {"size": 50, "marked": 12, "sightings": 100}),
]


def host_calls(method, scenario):
    (job,) = make_jobs(read_study(scenario, methods=method))
    process = job.scenario.process
    procedure, inputs = job.plan.procedure, kernel_inputs(process, 1, 0.95)
    batch = sizes.batch_size(Hardware("gpu", 16 << 30), job.plan.work, 10_000)
    batches = Batches(np.uint32(0), np.zeros((4, batch), np.uint32), np.int32(4))
    steps = {analyse: True, resampled: procedure.resamples, fallback_limits: method == "huggins ~ x + b"}

    @jax.jit
    def kernels(inputs, batches, given):
        arrays = inputs, batches, draws(process.sampler, inputs, batches), given
        return [replicates(process.sampler, step, procedure, *arrays) for step, used in steps.items() if used]

    module = jax.export.export(kernels, platforms=["cuda"])(
        inputs, batches, np.zeros(4 * batch)
    ).mlir_module()
    return re.findall(r"custom_call @\w*callback\w*|stablehlo\.(?:send|recv|infeed|outfeed)", module)


def test_every_family_has_a_case():
    assert {re.match(r"[\w-]+", method)[0] for method, _ in CASES} == set(FAMILIES)


@pytest.mark.parametrize(("method", "scenario"), CASES, ids=[method for method, _ in CASES])
@pytest.mark.slow
def test_the_kernel_lowers_for_cuda(method, scenario):
    assert not host_calls(method, scenario)


def test_a_callback_would_be_noticed():
    def on_host(data):
        seen = jax.lax.stop_gradient(data.seen)
        return jax.pure_callback(np.exp, seen, seen, vmap_method="expand_dims")

    # JAX will not export a callback, and which of its refusals comes first depends on the machine.
    with pytest.raises((NotImplementedError, ValueError), match=r"callback|backend cpu"):
        host_calls(jc.ClosedForm(on_host), TRAPPED)
