"""What holds for every estimator that reads only summary statistics."""

import jax
import numpy as np
import pandas as pd
import pytest
from support import every_history, histories

import jaxcap as jc
from jaxcap.data import rows
from jaxcap.engine.method import Method
from jaxcap.engine.uncertainty.intervals import log_interval
from jaxcap.runtime.kernels import run

EQUATIONS = [f"ee ~ {terms}" for terms in ("t", "b", "h", "t + b", "t + h", "b + h", "t + b + h")]
METHODS = [
    "jackknife",
    "jackknife(order=2)",
    "jackknife(interpolate=false)",
    "chao",
    "chao(corrected=true)",
    "coverage ~ h",
    "coverage ~ t + h",
    "schnabel",
    "schumacher-eschmeyer",
    "pollock-otto",
    "removal",
    *EQUATIONS,
]


@pytest.fixture(scope="module")
def ample():
    """A study in which every method has an estimate above the number seen."""
    random = np.random.default_rng(0)
    caught = random.random((400, 6)) < random.beta(3, 7, (400, 1))
    return rows.aggregate(jc.Captures(1.0 * caught, 1.0 * caught.any(1)))


def estimate(method, data):
    """In one shape that holds every data set here, so that each kernel is compiled once."""
    (animals, occasions), size = data.histories.shape, (256, 100)
    padded = jc.Captures(
        np.pad(data.histories, [(0, size[0] - animals), (0, size[1] - occasions)]),
        np.pad(data.counts, (0, size[0] - animals)),
        sampled=1.0 * (np.arange(size[1]) < occasions),
    )
    door = jc.resolve(method, data)
    with jax.enable_x64(True):
        return run(Method.fit_prepared, (door,), door.prepare(padded), once=True)


def assert_sound(fits, least):
    """Each has a finite estimate and interval, or a status; and at least `least` have an estimate."""
    for found in fits:
        if found.status == jc.Status.OK:
            lower, upper = log_interval(found.abundance, found.se, found.seen, 1.96)
            assert found.seen <= lower < found.abundance < upper < np.inf
        elif found.status == jc.Status.BOUNDARY:
            assert found.abundance == found.seen
        else:
            assert np.isnan(found.abundance)
    assert sum(np.isfinite(found.abundance) for found in fits) >= max(least, 1)


def fewest_estimates(method, studies):
    """On ordinary studies, only a method that needs falling catches or a root may fail, and not on most."""
    return studies / 2 if method == "removal" or method.startswith("ee") else studies


def test_a_method_that_always_fails_is_not_sound():
    with pytest.raises(AssertionError):
        assert_sound([estimate("chao", histories("101"))], least=0)


@pytest.mark.parametrize("method", METHODS)
def test_layout_of_the_rows_and_padding_change_nothing(method):
    fits = []
    for random in map(np.random.default_rng, range(8)):
        caught = random.random((80, random.integers(4, 8))) < random.beta(3, 6, (80, 1))
        data = jc.Captures(1.0 * caught[caught.any(1)], np.ones(caught.any(1).sum()))
        shuffled = jc.Captures(
            np.vstack([np.ones((3, caught.shape[1])), random.permutation(data.histories)]),
            np.append(np.zeros(3), data.counts),
        )
        # `fit` aggregates equal rows, and pads to another shape.
        expected, found = jc.fit(data, method), estimate(method, shuffled)
        assert np.isnan(expected.abundance) or jc.Status(int(found.status)).label == expected.status
        assert (found.abundance, found.se) == pytest.approx((expected.abundance, expected.se), nan_ok=True)
        fits.append(found)
    assert_sound(fits, fewest_estimates(method, len(fits)))


def _with_slopes(door, data, many):
    def abundance(counts):
        found = door.fit_prepared(data.with_counts(counts))
        return found.abundance, found.status

    return jax.vmap(jax.value_and_grad(abundance, has_aux=True))(many)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_safe_under_jit_vmap_and_grad(ample, method, x64):
    """Unpadded and batched, beside a replicate that caught nothing."""
    door, counts = jc.resolve(method, ample), ample.counts
    direction = np.random.default_rng(0).normal(size=counts.size) * (counts > 0)
    many = np.stack([counts, counts + 1e-4 * direction, counts - 1e-4 * direction, 0 * counts])
    (sizes, statuses), slopes = run(_with_slopes, (door,), door.prepare(ample), many, once=True)
    single = jc.fit(ample, method)
    assert statuses.tolist() == [0, 0, 0, jc.Status.INSUFFICIENT_DATA]
    assert sizes[0] == pytest.approx(single.abundance, rel=1e-9)
    assert slopes[0] @ direction == pytest.approx((sizes[1] - sizes[2]) / 2e-4, rel=1e-5)
    if method not in ("jackknife", "removal"):
        by_counts = counts @ slopes[0] ** 2 - (counts @ slopes[0]) ** 2 / sizes[0]
        assert single.se**2 == pytest.approx(by_counts)


def test_every_public_data_set(reference):
    index = pd.read_csv(reference / "data" / "INDEX.csv")
    names = index["name"][index["kind"] == "histories"]
    studies = {name: rows.aggregate(jc.read(reference / "data" / f"{name}.csv")) for name in names}
    for method in METHODS:
        fits = {name: estimate(method, data) for name, data in studies.items()}
        assert_sound(fits.values(), fewest_estimates(method, len(fits)))
        if method in ("ee ~ t + h", "ee ~ b + h"):
            assert fits["edwards_eberhardt"].status == fits["housemouse"].status == jc.Status.OK


@pytest.mark.parametrize("method", METHODS)
def test_awkward_histories(method):
    long = 1.0 * (np.random.default_rng(3).random((30, 100)) < 0.05)
    texts = "111x8 110 101", "111x4", "100x7", "001x7", "10x5 01x4 11x3", "110x2 101 010x4 011x2 001x9"
    studies = [
        jc.Captures(long, 1.0 * long.any(1)),
        jc.Captures(every_history(2), np.array([57_000.0, 57_000, 3_000])),
        *map(histories, texts),
    ]
    assert_sound([estimate(method, data) for data in studies], least=1)
    for data in histories("101"), jc.Captures(np.ones((1, 1)), np.array([9.0])):
        assert estimate(method, data).status == jc.Status.INSUFFICIENT_DATA


@pytest.mark.parametrize(
    "method", ["schnabel", "coverage", "ee ~ h", "ee ~ t", "ee ~ t + h", "ee ~ t + b + h"]
)
def test_no_recaptures(method):
    fit = jc.fit(histories("100x5 010x4 001x6"), method)
    assert (fit.status, fit.reason) == ("no-finite-estimate", "No animal was recaptured.")


def test_chao_is_finite_without_recaptures():
    fit = jc.fit(histories("100x5 010x4 001x6"), "chao")
    assert fit.abundance == 15 + 15 * 14 / 2
    assert "bias-corrected" in fit.notes[0]


@pytest.mark.parametrize("method", ["ee ~ b", "removal"])
def test_rising_catches_have_no_finite_estimate(method):
    assert jc.fit(histories("110x2 101 010x4 011x2 001x9"), method).status == "no-finite-estimate"


@pytest.mark.parametrize("method", ["jackknife", "chao", "coverage"])
def test_sparse_frequencies(method):
    no_singles = jc.fit(jc.counts(frequencies=[0, 4, 2], occasions=5), method)
    assert (no_singles.abundance, no_singles.status) == (6, "boundary")
    assert "caught just once" in no_singles.reason
    no_doubles = jc.fit(jc.counts(frequencies=[5, 0, 1], occasions=5), method)
    assert np.isfinite(no_doubles.interval()).all()
    assert any("exactly twice" in note for note in no_doubles.notes)


@pytest.mark.parametrize("method", ["schnabel", *(method for method in EQUATIONS if "t" in method)])
@pytest.mark.parametrize("position", [0, 3, 6])
def test_an_empty_occasion_costs_nothing_under_t(ample, method, position):
    gap = jc.fit(jc.Captures(np.insert(ample.histories, position, 0.0, axis=1), ample.counts), method)
    expected = jc.fit(ample, method)
    assert (gap.abundance, gap.se) == pytest.approx((expected.abundance, expected.se))
    assert method == "schnabel" or "Occasions with no captures were left out." in gap.notes


@pytest.mark.parametrize(
    ("method", "data", "message"),
    [
        ("jackknife(order=6)", "rabbits", "from 1 to 5"),
        ("jackknife(order=2, interpolate=true)", "rabbits", "nothing to interpolate"),
        ("jackknife ~ t", "rabbits", "no formula"),
        ("jackknife", "eagles", "capture frequencies"),
        ("coverage(form=3)", "rabbits", "one of 1, 2"),
        ("coverage", "insects", "pooled tail"),
        ("coverage ~ t + h", "rabbits", "each occasion"),
        ("ee(iterate_cv=true) ~ t + b", "deermice", "no CV to iterate"),
        ("ee ~ t * b", "deermice", "not a model"),
        ("ee ~ b + h", "rabbits", "each occasion"),
        ("schnabel", "rabbits", "each occasion"),
        ("removal", {"removals": [9, 4, 2], "effort": [1, 2, 1]}, "equal effort"),
        ("ee ~ t", {"caught": [9, 8], "new": [9, 5], "released": [8, 8]}, "released"),
        ("chao", {"frequencies": [9], "tail": 5}, "caught twice"),
    ],
)
def test_refusals(method, data, message):
    with pytest.raises(jc.InputError, match=message):
        jc.fit(jc.dataset(data) if isinstance(data, str) else jc.counts(**data), method)
