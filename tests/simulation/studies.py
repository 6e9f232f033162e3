"""Small studies that several test files share, so that they share kernels too."""

import pandas as pd

PLAIN = {"size": 60, "occasions": 4, "p": 0.3}
STUDY = """
seed = 3
replicates = {replicates}
methods = ["schnabel"]

[[scenario]]
name = "[bold]plain"
size = 60
occasions = 4
p = 0.3
"""


def write_study(folder, replicates):
    path = folder / "study.toml"
    path.write_text(STUDY.format(replicates=replicates))
    return path


def assert_same(first, second):
    """Equal but for rounding."""
    pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=1e-12, check_dtype=False)
