"""Whatever changes in a researcher's own code, the next fit or study runs the code as it now is."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcap as jc
from jaxcap.engine.method import counts_of
from jaxcap.runtime.kernels import run

STATE = {"k": 1.0}
TABLE = np.ones(300)


def by_global(summary):
    return summary.seen + STATE["k"] * summary.frequencies[0]


def add_singletons(total, singletons):
    return total + STATE["k"] * singletons, None


def by_scan(summary):
    return jax.lax.scan(add_singletons, summary.seen, summary.frequencies[:1])[0]


def by_large_array(summary):
    return summary.seen + jnp.asarray(TABLE)[summary.seen.astype(int)] * summary.frequencies[0]


def by_callback(summary):
    k = STATE["k"]
    return summary.seen + jax.pure_callback(lambda: np.float32(k), np.float32(0)) * summary.frequencies[0]


@dataclass
class Unhashable:
    k: float = 1.0

    def __call__(self, summary):
        return summary.seen + self.k * summary.frequencies[0]


INSTANCE = Unhashable()
ESTIMATES = {
    "global": by_global,
    "jitted": jax.jit(by_global),
    "scan": by_scan,
    "large array": by_large_array,
    "callback": by_callback,
    "callable": INSTANCE,
    "bound method": INSTANCE.__call__,
}


def set_k(k):
    STATE["k"] = TABLE[:] = INSTANCE.k = k


@pytest.mark.parametrize("estimate", ESTIMATES.values(), ids=ESTIMATES)
def test_a_fit_sees_a_change(mice, estimate):
    # Of the 38 deer mice, 9 were caught once.
    method = jc.ClosedForm(estimate, summarise=jc.summarise)
    for k in (1.0, 5.0):
        set_k(k)
        assert jc.fit(mice, method).abundance == 38 + 9 * k


@pytest.mark.parametrize("kind", ["scan", "callback"])
def test_a_study_sees_a_change(tmp_path, kind):
    method = jc.ClosedForm(ESTIMATES[kind], summarise=jc.summarise)

    def unseen(k, **options):
        set_k(k)
        table = jc.simulate({"size": 60, "occasions": 3, "p": 0.3}, method, 8, **options)
        return (table["mean"] - table["mean_seen"])[0]

    first = unseen(1.0, out=tmp_path)
    assert unseen(5.0) == pytest.approx(5 * first)
    with pytest.raises(jc.InputError, match="other code"):
        unseen(5.0, out=tmp_path)
    assert unseen(1.0, out=tmp_path) == first


@pytest.mark.slow
def test_generators_that_differ_in_a_large_array_are_told_apart(tmp_path):
    def scenario(p):
        return {"size": 200, "generator": lambda key, size: jax.random.bernoulli(key, p[:, None], (size, 5))}

    low, high = np.linspace(0.02, 0.2, 200), np.linspace(0.4, 0.8, 200)
    table = jc.simulate([scenario(low), scenario(high)], "chao", 200, out=tmp_path)
    assert list(table["mean_seen"]) == pytest.approx([(1 - (1 - p) ** 5).sum() for p in (low, high)], abs=1.5)
    with pytest.raises(jc.InputError, match="other code for result 2"):
        jc.simulate([scenario(low), scenario(low)], "chao", 200, out=tmp_path)


def test_data_of_an_own_class_are_own_code_too():
    @jax.tree_util.register_dataclass
    @dataclass
    class Tagged:
        tags: float

        def with_counts(self):
            raise NotImplementedError

        @property
        def counts(self):
            return STATE["k"] * self.tags

    for k in (1.0, 5.0):
        set_k(k)
        assert run(counts_of, (), Tagged(7.0)) == 7 * k


def test_a_changed_note_is_seen(mice):
    method = jc.ClosedForm(lambda data: 2 * data.seen)
    for text in ("One.", "Another."):
        noted = replace(method, diagnose=lambda *_, text=text: {jc.Finding(jc.Status.OK, text): True})
        assert text in jc.fit(mice, noted).notes
