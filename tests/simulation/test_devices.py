"""How a study is fitted to its device."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from simulation.studies import PLAIN, assert_same

import jaxcap as jc
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.runtime.compiler import options_for
from jaxcap.runtime.devices import Hardware
from jaxcap.simulation import benchmark
from jaxcap.simulation.run import chunks, sizes

GPU, CPU = Hardware("gpu", 16 << 30), Hardware("cpu", 16 << 30)


def test_the_plan_for_a_16_gb_accelerator():
    work = 2000  # About the covariate scenario's.
    batch = sizes.batch_size(GPU, work, 1_000_000)
    assert (batch, sizes.chunk_length(GPU, work, batch, 1_000_000)) == (8192, 32_768)
    assert sizes.batch_size(GPU._replace(memory=4 << 30), work, 1_000_000) == batch // 4
    assert sizes.batch_size(GPU, work, 1000) == 1024
    assert sizes.batch_size(GPU, 10**9, 1000) == 1
    assert (sizes.batch_size(CPU, work, 1_000_000), sizes.chunk_length(CPU, work, 16, 1_000_000)) == (
        16,
        2048,
    )


def test_cpu_tricks_stay_off_an_accelerator(x64):
    assert options_for("batches", "gpu") == options_for("quick", "gpu") == ()
    on = {
        name: jax.export.export(jax.jit(softplus), platforms=[name])(np.ones(3)).mlir_module()
        for name in ("cpu", "cuda")
    }
    assert "log_plus_one" in on["cuda"] and "log_plus_one" not in on["cpu"]


def test_a_batch_with_no_room_is_halved(monkeypatch, caplog):
    expected, call, room = jc.simulate(PLAIN, "schnabel", 100), chunks.Draws._call, [8]

    def cramped(self, *arguments):
        if self.batch > room[0]:
            raise jax.errors.JaxRuntimeError(
                "RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 GiB."
            )
        return call(self, *arguments)

    monkeypatch.setattr(chunks.Draws, "_call", cramped)
    monkeypatch.setattr(chunks, "_ceilings", {})
    assert_same(jc.simulate(PLAIN, "schnabel", 100, batch=32, chunk=32, workers=1), expected)
    assert caplog.text.count("halved") == 2
    room[0] = 0
    with pytest.raises(jc.InputError, match="too little memory"):
        jc.simulate(PLAIN, "schnabel", 100)


def test_a_large_batch_does_not_wait_for_its_failures(x64):
    """A Poisson mean has no finite logarithm when nothing is counted, so that search runs on and on."""
    counts, evaluations = np.random.default_rng(1).integers(20, 200, 4096) * 1.0, []
    counts[::100] = 0

    def counted(points):
        evaluations.append(np.size(points))
        return np.zeros(np.shape(points), np.float32)

    def loglik(log_mean, data):
        # The callback may run on a thread for which float64 is not enabled.
        point = jax.lax.stop_gradient(log_mean).astype(np.float32)
        log_mean = log_mean + jax.pure_callback(counted, point, point, vmap_method="expand_dims")
        return data.new[0] * log_mean - jnp.exp(log_mean)

    method = jc.Likelihood(
        loglik, lambda data: jnp.log(data.new[0] + 5), lambda log_mean, _: 1e4 * jnp.exp(-log_mean)
    )

    def fit(count):
        found = method.fit(jc.Counts(new=jnp.stack([count, 1.0])))
        return found.status, found.abundance

    singly = jax.device_get(jax.jit(lambda counts: jax.lax.map(fit, counts))(counts))
    needed = sum(evaluations)
    together = jax.device_get(jax.jit(jax.vmap(fit))(counts))
    assert (singly[0] == jc.Status.NO_FINITE_ESTIMATE).sum() == 41
    np.testing.assert_allclose(together, singly, rtol=1e-12)
    assert needed <= sum(evaluations) - needed <= 1.5 * needed


@pytest.mark.slow
def test_a_large_batch_gives_the_same_study_and_saves_in_format_1(tmp_path):
    sparse = {"size": 30, "occasions": 4, "p": 0.12}
    large = jc.simulate(sparse, "huggins ~ 1", 4200, batch=4096, out=tmp_path, per_replicate=True)
    assert 0 < (large["status"] == "no-finite-estimate").mean() < 0.3
    assert_same(large, jc.simulate(sparse, "huggins ~ 1", 4200, per_replicate=True))
    assert {path.stem for path in tmp_path.glob("*.npz")} == {
        "chunk-0-0-2048",
        "chunk-0-2048-4096",
        "chunk-0-4096-4200",
    }


def test_methods_share_their_draws(monkeypatch):
    called, find = [], chunks.kernel
    monkeypatch.setattr(chunks, "kernel", lambda f, *more, **how: called.append(f) or find(f, *more, **how))
    jc.simulate(PLAIN, ["schnabel", "chao"], 64, chunk=32)
    assert called.count(chunks.draws) == 2


def test_an_absent_device_is_refused(command):
    status, _, error = command("benchmark", "--device", "tpu")
    assert status == 2 and "no device 'tpu' here. JAX sees cpu:0" in error


def test_the_benchmark_claims_no_agreement_for_one_device(command):
    status, out, _ = command("benchmark", "--seconds", "0", "--json")
    record = json.loads(out)
    assert (status, record["agree"]) == (0, None)
    assert [(row["study"], row["device"]) for row in record["results"]] == [
        ("covariates", "cpu:0"),
        ("bootstrap", "cpu:0"),
    ]
    assert "not checked" in command("benchmark", "--seconds", "0")[1]


@pytest.mark.parametrize(
    ("other", "agree"), [(100 + 1e-9, True), (100.1, False), (np.nan, False), (np.inf, False)]
)
def test_the_benchmark_notices_a_difference(other, agree):
    first = pd.DataFrame({"abundance": [100.0, np.nan], "se": 5.0, "lower": 90.0, "upper": np.inf})
    found = benchmark.difference(first, first.assign(abundance=[other, np.nan]))
    assert benchmark.Speeds([{"difference": None}, {"difference": found}]).agree is agree
