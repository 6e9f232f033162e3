"""Planning a study."""

import pytest

import jaxcap as jc
from jaxcap.simulation.planning import design
from jaxcap.simulation.run import chunks


def rerun(scenario, key, efforts, method):
    table = jc.simulate(scenario | {"grid": {key: efforts}}, method, 4000, seed=77)
    return (table["rmse"] / scenario["size"]).tolist()


def test_occasions_are_confirmed_by_a_simulation_with_another_seed(monkeypatch):
    kernels, find = set(), chunks.kernel
    monkeypatch.setattr(
        chunks, "kernel", lambda f, static, *more, **how: kernels.add(static) or find(f, static, *more, **how)
    )
    planned = design(200, 0.2, precision=0.1, method="schnabel", replicates=500)
    # For the draws, the fits, and the intervals that need widening.
    assert len(kernels) == 3 < len(planned.table)
    fewer, enough = rerun(
        {"size": 200, "p": 0.2}, "occasions", [planned.effort - 1, planned.effort], "schnabel"
    )
    assert enough <= 0.1 < fewer
    assert planned.table.set_index("effort")["precision"][planned.effort] == pytest.approx(enough, rel=0.12)
    assert not planned.notes


def test_sightings_are_confirmed_by_a_simulation_with_another_seed():
    effort = design(50, marked=12, precision=0.25).effort
    fewer, enough = rerun({"size": 50, "marked": 12}, "sightings", [int(0.85 * effort), effort], "resight")
    assert enough <= 0.25 < fewer


def test_an_effort_at_which_many_fits_fail_is_not_recommended():
    planned = design(50, marked=12, precision=0.7, replicates=300)
    table = planned.table.set_index("effort")
    assert ((table["precision"] < 0.6) & (table["failed"] > 0.3)).any()
    assert table["failed"][planned.effort] <= 0.1


def test_bias_and_poor_coverage_are_pointed_out():
    notes = " ".join(
        design(200, 0.3, heterogeneity=0.5, precision=0.2, method="schnabel", replicates=200).notes
    )
    assert "too low on average" in notes
    assert "cover the true size only" in notes


def test_a_precision_out_of_reach_gives_no_effort_and_the_reason():
    planned = design(200, 0.3, heterogeneity=0.7, precision=0.05, method="schnabel", most=8, replicates=200)
    assert planned.effort is None
    assert "No effort up to 8 occasions" in repr(planned)
    assert "The bias alone" in repr(planned)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give either catchability"),
        ({"catchability": 0.2, "marked": 5}, "Give either catchability"),
        ({"catchability": 20}, "between 0 and 1"),
        ({"catchability": 0.2, "precision": 10}, "precision must be"),
        ({"catchability": 0.5, "heterogeneity": 1.5}, "cannot vary so much"),
        ({"marked": 5, "response": 2}, "applies to trapping"),
        ({"marked": 500}, "from 2 to 100"),
    ],
)
def test_bad_guesses_are_refused(arguments, message):
    with pytest.raises(jc.InputError, match=message):
        design(100, **arguments)
