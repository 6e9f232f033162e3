"""The same study on a cluster and on several devices."""

import io
import os
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from simulation.studies import PLAIN, assert_same, write_study

import jaxcap as jc
from jaxcap.simulation.run import workers

CLUSTERS = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text("utf-8")
PRIVATE = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}
ON_DEVICES = """
import sys, jax, jaxcap
from jaxcap.runtime import kernels

used, fetch = set(), jax.device_get
kernels.jax.device_get = lambda table: used.update(jax.tree.leaves(table)[0].devices()) or fetch(table)
print(jaxcap.simulate(sys.argv[1], chunk=16).to_csv(index=False))
assert len(used) == 2, used

used.clear()
kernels.jax.device_get = lambda tree: used.update(jax.tree.leaves(tree)[0].devices()) or fetch(tree)
with jax.default_device(second := jax.devices()[1]):
    jaxcap.simulate(sys.argv[1], chunk=16)
    jaxcap.compare(jaxcap.dataset("deermice"), ["chao"])
assert used == {second}, used

from jaxcap.simulation import benchmark

benchmark.BENCHMARKS.pop("covariates")
assert benchmark.benchmark(benchmark.devices_to_time(None), 0, None, int).agree

used.clear()
jaxcap.simulate(sys.argv[1], chunk=16, device="cpu:1")
assert used == {second}, used
"""


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_study(tmp_path):
    distributed = pytest.importorskip("distributed")
    method = jc.ClosedForm(lambda data: 1.3 * data.seen)
    alone = jc.simulate(PLAIN, method, 1600)
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **PRIVATE) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        options = {"client": cluster.scheduler_address, "out": tmp_path, "chunk": 8}
        study = background.submit(jc.simulate, PLAIN, method, 1600, **options)
        while len(list(tmp_path.glob("*.npz"))) < 5 and not study.done():
            time.sleep(0.01)
        os.kill(victim, signal.SIGKILL)
        assert len(list(tmp_path.glob("*.npz"))) < 200, "the study ended before the worker did"
        assert_same(study.result(timeout=300), alone)
        assert_same(jc.simulate(PLAIN, "schnabel", 50, client=client), jc.simulate(PLAIN, "schnabel", 50))


def test_a_cluster_with_no_workers_says_so():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **PRIVATE) as cluster,
        distributed.Client(cluster) as client,
        warnings.catch_warnings(),
    ):
        # The warning is the cue for a worker to join.
        warnings.simplefilter("always")
        said, warnings.showwarning = [], lambda text, *_: (said.append(str(text)), cluster.scale(1))
        rescue = threading.Timer(60, cluster.scale, [1])
        rescue.start()
        table = jc.simulate(PLAIN, "schnabel", 50, client=client)
        rescue.cancel()
    assert any("no workers" in text for text in said)
    assert table["replicates"][0] == 50


def test_a_worker_with_other_source_refuses():
    with pytest.raises(jc.InputError, match="Install the same"):
        workers._Errand(None, jc.__version__)()


def test_documented_dask_commands_serve_http_on_loopback_only():
    commands = re.findall(r"\bdask (?:scheduler|worker) .*", CLUSTERS.replace("\\\n", ""))
    assert len(commands) == 4
    assert all("--dashboard-address 127.0.0.1:" in command for command in commands)


@pytest.mark.parametrize("status", [0, 2])
def test_the_slurm_script_exits_as_the_study_does(status):
    script = re.search(r"#!/bin/bash\n(.*?)```", CLUSTERS, re.S)[1]
    stubs = f"dask() {{ :; }}; srun() {{ :; }}; sleep() {{ :; }}; kill() {{ :; }}; jaxcap() {{ return {status}; }}"
    assert subprocess.run(["bash", "-c", f"{stubs}\n{script}"]).returncode == status


@pytest.mark.slow
def test_two_devices_give_the_same_study_and_a_chosen_one_is_kept_to(tmp_path):
    study = write_study(tmp_path, 500)
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    ran = subprocess.run(
        [sys.executable, "-c", ON_DEVICES, study], env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert_same(pd.read_csv(io.StringIO(ran.stdout)), jc.simulate(study))
