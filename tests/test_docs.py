"""Every example in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxcap
from jaxcap.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for info, code in BLOCK.findall(page.read_text()):
        if saved := re.search(r"file=(\S+)", info):
            Path(saved[1]).write_text(code)
        elif "norun" in info:
            continue
        elif info.startswith("python"):
            exec(compile(code, page.name, "exec"), names)
        elif info.startswith("sh"):
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("jaxcap "):
                    done = CliRunner().invoke(
                        app, shlex.split(line, comments=True)[1:], catch_exceptions=False
                    )
                    assert done.exit_code == 0, f"{line}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text()
    assert all(getattr(jaxcap, name) is not None for name in jaxcap.__all__)
    assert [name for name in jaxcap.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_the_tutorial_runs():
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / "tutorial.py", "200"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    # The beta-binomial model is the true one in the tutorial's simulation.
    mean = float(re.findall(r"beta-binomial +\d+ +([\d.]+)", done.stdout)[-1])
    assert mean == pytest.approx(400, abs=10)
