"""Kernels are shared, and no state of the cache changes a result."""

import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from support import histories

import jaxcap as jc
from jaxcap.runtime import fingerprint, installation, kernels, store


@pytest.fixture
def compilations(monkeypatch):
    seen = []
    compile_ = jax.stages.Lowered.compile

    def counted(*arguments):
        # An option that this XLA lacks raises first, and is not counted.
        seen.append(compile_(*arguments))
        return seen[-1]

    monkeypatch.setattr(jax.stages.Lowered, "compile", counted)
    return seen


@pytest.fixture
def afresh(mice, tmp_path, monkeypatch):
    """Fits as a new process would, with a cache of its own."""
    monkeypatch.setenv("JAXCAP_CACHE", str(tmp_path))

    def fit(method="chao"):
        monkeypatch.setattr(kernels, "_slot", lambda *_: kernels.Slot())
        return jc.fit(mice, method).abundance

    return fit


def test_formulas_and_small_data_sets_share_one_kernel(mice, compilations):
    jc.fit(mice, "huggins ~ 1")
    compilations.clear()
    for formula in ("t + b", "sex * weight", "age + t"):
        jc.fit(mice, f"huggins ~ {formula}")
    jc.fit(histories("1100x9 0110x3 1001 0010x7"), "huggins ~ t")
    assert not compilations


def test_a_second_run_compiles_nothing(afresh, compilations):
    assert afresh() == afresh() == 44.75
    assert len(compilations) == 1


@pytest.mark.parametrize(
    "damage", [lambda saved: b"", lambda saved: saved[:-9], lambda saved: saved[:99] + b"?" + saved[100:]]
)
def test_a_damaged_kernel_is_replaced(afresh, compilations, tmp_path, damage):
    afresh()
    (path,) = tmp_path.glob("kernels/*")
    path.write_bytes(damage(path.read_bytes()))
    assert afresh() == afresh() == 44.75
    assert len(compilations) == 2


def test_an_unusable_cache_does_no_harm(afresh, tmp_path, monkeypatch):
    (tmp_path / "kernels").write_text("a file where the folder should be")
    assert afresh() == 44.75
    (tmp_path / "kernels").unlink()

    def refuse(*_):
        raise PermissionError

    # Write bits would not stop root.
    monkeypatch.setattr(type(tmp_path), "write_bytes", refuse)
    assert afresh() == 44.75
    assert not list(tmp_path.glob("kernels/*"))


def test_a_folder_that_others_can_write_is_not_used(afresh, tmp_path):
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels").chmod(0o777)
    assert afresh() == 44.75
    assert not list(tmp_path.glob("kernels/*"))


def test_code_from_outside_is_never_saved(afresh, tmp_path):
    assert [afresh(jc.ClosedForm(lambda data, k=k: k * data.seen)) for k in (2, 3)] == [76, 114]
    assert not list(tmp_path.glob("kernels/*"))


def test_the_same_outside_program_is_compiled_once(mice, compilations):
    for _ in range(2):
        jc.fit(
            mice,
            jc.ClosedForm(lambda data: data.seen + np.linspace(0, 1.23, 300) @ (data.seen * np.ones(300))),
        )
    assert len(compilations) == 1


def test_the_cache_keeps_to_its_size(afresh, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 2500)
    for key in "abcde":
        store.save(key, np.zeros(1000, np.uint8).tobytes())
    assert len(list(tmp_path.glob("kernels/*"))) == 2


def test_a_kernel_that_cannot_be_loaded_is_logged(afresh, tmp_path, caplog):
    afresh()
    next(tmp_path.glob("kernels/*")).write_bytes(b"?")
    assert afresh() == 44.75
    assert "cannot be loaded" in caplog.text


@pytest.mark.parametrize(
    "library", ["optax", "formulaic", "jaxopt", "jax_cuda12_plugin", "nvidia_cublas_cu12"]
)
def test_another_version_of_a_library_compiles_again(afresh, compilations, tmp_path, monkeypatch, library):
    afresh()
    (tmp_path / f"{library}-99.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    # Updated after the import, the cache is left alone; at the next import, it gains a kernel.
    afresh()
    assert (len(compilations), len(list(tmp_path.glob("kernels/*")))) == (2, 1)
    monkeypatch.setattr(installation, "LIBRARIES", installation._libraries())
    afresh()
    assert (len(compilations), len(list(tmp_path.glob("kernels/*")))) == (3, 2)


def test_another_cuda_is_another_environment():
    def gpu(version):
        client = SimpleNamespace(platform_version=version)
        return SimpleNamespace(platform="gpu", client=client, device_kind="A100", id=0)

    assert fingerprint.environment(gpu("cuda 12030")) != fingerprint.environment(gpu("cuda 13000"))


PROBE = """
import pathlib, sys, numpy, jaxcap
from jaxcap.added.probe import scaled
if sys.argv[1:]:
    path = pathlib.Path("jaxcap/added/probe.py")
    path.write_text(path.read_text().replace("2.0", sys.argv[1]))
from jaxcap.runtime.kernels import run
print(run(scaled, (), numpy.arange(9, dtype="float32"), once=True))
"""


@pytest.fixture
def probe(tmp_path):
    """Runs a kernel of a new subpackage, in a copy of jaxcap and a new process. Gives 8 × its factor."""
    shutil.copytree(installation.PACKAGE, tmp_path / "jaxcap", ignore=shutil.ignore_patterns("*.pyc"))
    (tmp_path / "jaxcap/added").mkdir()
    (tmp_path / "jaxcap/added/probe.py").write_text("def scaled(x):\n    return (2.0 * x).max()\n")

    def run(*arguments, **variables):
        variables = os.environ | {"JAXCAP_CACHE": "ours", "PYTHONPATH": str(tmp_path)} | variables
        command = [sys.executable, "-B", "-c", PROBE, *arguments]
        ran = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        assert "cannot be loaded" not in ran.stderr
        return float(ran.stdout)

    return run


def test_updated_source_is_never_served_old_code(probe, tmp_path):
    assert probe() == 16
    assert len(list(tmp_path.glob("ours/kernels/*"))) == 1
    # The update comes between the import and the first kernel.
    assert probe("3.0") == 16
    assert probe() == 24


def test_jaxs_own_cache_does_not_spoil_ours(probe, tmp_path):
    theirs = {"JAX_COMPILATION_CACHE_DIR": "theirs", "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    probe(**theirs)
    shutil.rmtree(tmp_path / "ours")
    assert probe(**theirs) == probe(**theirs) == 16
    assert list(tmp_path.glob("ours/kernels/*"))
