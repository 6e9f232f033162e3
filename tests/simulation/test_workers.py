"""The same study on a cluster and on several devices."""

import io
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from simulation.studies import PLAIN, assert_same, write_study

import jaxcap as jc

ON_DEVICES = """
import sys, jax, jaxcap
from jaxcap.runtime import kernels

used, fetch = set(), jax.device_get
kernels.jax.device_get = lambda table: used.update(table["seen"].devices()) or fetch(table)
print(jaxcap.simulate(sys.argv[1], chunk=16).to_csv(index=False))
assert len(used) == 2, used
"""


def test_a_cluster_that_loses_a_worker_gives_the_same_study(tmp_path):
    distributed = pytest.importorskip("distributed")
    method = jc.ClosedForm(lambda data: 1.3 * data.seen)
    alone = jc.simulate(PLAIN, method, 1600)
    private = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **private) as cluster,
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


def test_two_devices_give_the_same_study(tmp_path):
    study = write_study(tmp_path, 500)
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    ran = subprocess.run(
        [sys.executable, "-c", ON_DEVICES, study], env=environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    assert_same(pd.read_csv(io.StringIO(ran.stdout)), jc.simulate(study))
