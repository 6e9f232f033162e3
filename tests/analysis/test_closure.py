import numpy as np
import pytest
from support import further

import jaxcap as jc
from jaxcap.analysis.assumptions import closure_in_words

NAMES = {
    "Xc": "stanley-burnham",
    "NRvsJS": "NR against JS",
    "NMvsJS": "NM against JS",
    "MtvsNR": "Mt against NR",
    "MtvsNM": "Mt against NM",
}


def parts(data):
    whole = jc.check_assumptions(data)[-1]
    return {test.name: test for test in (whole, *whole.components)}


def test_against_secr(reference):
    compared = 0
    for name, row in further(reference, "Stanley-Burnham").items():
        paths = [
            path for folder in ("data", "known") if (path := reference / folder / f"{name}.csv").exists()
        ]
        if "Xc_df" not in row:
            continue
        tests = parts(paths[0])
        # After an empty occasion, only secr's 2 × 2 components are sound.
        for theirs in NAMES if np.isfinite(row["Xc_df"]) else ("NRvsJS", "NMvsJS"):
            test = tests[NAMES[theirs]]
            # secr's N comes from a loose search.
            assert (test.statistic, test.df) == pytest.approx(
                (row[f"{theirs}_chisq"], row[f"{theirs}_df"]), rel=1e-3
            ), name
            compared += 1
    assert compared > 55


def draw(random, p):
    caught = random.random(np.shape(p)) < p
    return jc.Captures(caught[caught.any(1)] * 1.0, np.ones(caught.any(1).sum()))


def test_each_test_is_fooled_where_the_other_is_not():
    random = np.random.default_rng(0)
    timed = [
        jc.check_assumptions(draw(random, np.tile([0.2, 0.3, 0.25, 0.35, 0.3, 0.2], (200, 1))))
        for _ in range(200)
    ]
    varied = [
        jc.check_assumptions(draw(random, np.tile(random.beta(1.5, 3.5, (200, 1)), 6))) for _ in range(200)
    ]
    alarms = [
        [np.mean([tests[place].rejected for tests in runs]) for place in (0, -1)] for runs in (timed, varied)
    ]
    # A separate implementation gave these on 300 replicates.
    assert np.array(alarms) == pytest.approx(np.array([[0.46, 0.05], [0.08, 0.41]]), abs=0.11)
    for runs, cause in ((timed, "changes in catchability with time"), (varied, "differences among animals")):
        assert sum(cause in " ".join(closure_in_words(tests)) for tests in runs) > 40


def test_the_components_tell_additions_from_losses():
    random, p = np.random.default_rng(1), np.full((600, 6), 0.35)
    p[:250, 3:] = 0
    leaving, arriving = parts(draw(random, p)), parts(draw(random, p[:, ::-1]))
    assert leaving["NM against JS"].p < 1e-3 < leaving["NR against JS"].p
    assert arriving["NR against JS"].p < 1e-3 < arriving["NM against JS"].p
    assert len(leaving["stanley-burnham"].to_dict()["components"]) == 4
