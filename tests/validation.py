"""The validation script, whose plain NumPy models are the truth that the likelihoods are tested against."""

import runpy
from pathlib import Path
from types import SimpleNamespace

likelihoods = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parent.parent / "examples" / "validation" / "likelihoods.py"))
)
