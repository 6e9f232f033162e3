"""Kernels are shared, and no state of the cache changes a result."""

import jax
import numpy as np
import pytest
from support import histories

import jaxcap as jc
from jaxcap.runtime import kernels, store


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


def test_the_cache_keeps_to_its_size(afresh, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 2500)
    for key in "abcde":
        store.save(key, np.zeros(1000, np.uint8).tobytes())
    assert len(list(tmp_path.glob("kernels/*"))) == 2
