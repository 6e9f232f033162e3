"""The rest of the suite runs unoptimised code, and studies run optimised code."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxcap as jc

STUDY = Path(__file__).parents[2] / "examples" / "studies" / "covariates.toml"


@pytest.mark.slow
def test_optimised_code_gives_the_same_study():
    arguments = [sys.executable, "-m", "jaxcap", "simulate", STUDY, "--replicates", "300", "--json"]
    done = subprocess.run(
        arguments, env=os.environ | {"XLA_FLAGS": ""}, capture_output=True, text=True, check=True
    )
    (optimised,), plain = json.loads(done.stdout)["results"], jc.simulate(STUDY, replicates=300).iloc[0]
    for name in ("failed", "mean", "sd", "mean_se", "coverage"):
        assert optimised[name] == pytest.approx(plain[name], rel=1e-8)
