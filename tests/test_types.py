"""What mypy tells a user about a script of their own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
README_EXAMPLE = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0]
SOUND = [
    'mice = jc.read("mice.csv")',
    "mice.histories.sum()",
    'jc.dataset("rabbits").frequencies',
    'jc.resight(jc.dataset("eagles")).abundance',
    'jc.read("mice.inp", layout="mark", groups=["f", "m"])',
    'jc.compare("mice.csv", ["chao"], level=0.9)[0].interval(kind="log")',
]
#: Each mistake, and the code of the error that it must get.
MISTAKES = {
    "jc.fitt": "attr-defined",
    "jc.fit(mice, levl=1)": "call-arg",
    "fit.abundanse": "attr-defined",
    "jc.compare(mice, levl=1)": "call-arg",
    'jc.read("mice.csv", layot="wide")': "call-arg",
    'jc.read("mice.csv", layout="broad")': "arg-type",
    'jc.fit(mice, se="boot")': "arg-type",
    'jc.dataset("rabits")': "call-overload",
    "mice.historys": "union-attr",
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """For each line of the script that mypy rejects, the error's code."""
    folder = tmp_path_factory.mktemp("user")
    lines = [*README_EXAMPLE.splitlines(), *SOUND, *MISTAKES]
    (folder / "script.py").write_text("\n".join(lines), "utf-8")
    # On the path, jaxcap counts as an installed package, which mypy reads only if it has py.typed.
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "mypy", "--config-file=", "script.py"]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert "checked 1 source file" in ran.stdout, ran.stdout + ran.stderr
    found = re.findall(r"^script.py:(\d+): error: .*\[([a-z-]+)\]$", ran.stdout, re.MULTILINE)
    return {lines[int(number) - 1]: code for number, code in found}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_rejected(errors, mistake):
    assert errors.get(mistake) == MISTAKES[mistake]


def test_sound_code_is_accepted(errors):
    assert errors.keys() <= MISTAKES.keys()
