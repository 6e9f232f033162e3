"""Every example in the manual runs and gives the figures shown, and every link leads somewhere."""

import ast
import io
import re
import shlex
import shutil
import subprocess
import sys
import tokenize
from contextlib import redirect_stdout
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxcap
from jaxcap.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
FIGURE = re.compile(r"(?<![\w.])(?:-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?|True|False|inf)\b")
#: A comment shows a result if it starts with one, or has a decimal in it. What follows a semicolon is prose.
RESULT = re.compile(r"# (?:\w+ = )?[(\[]*(?:-?\d|True|False)|.*\d\.\d")


def rounds_to(printed, shown):
    if not (printed[-1].isdigit() and shown[-1].isdigit()):
        return printed == shown
    shown = Decimal(shown.replace(",", ""))
    return abs(Decimal(printed.replace(",", "")) - shown) <= Decimal("0.5").scaleb(shown.as_tuple().exponent)


def assert_shows(output, claim):
    """Each figure of the claim is in the output, in order, to as many digits as the claim has."""
    printed = iter(FIGURE.findall(output))
    for shown in FIGURE.findall(claim.replace("−", "-")):
        assert any(rounds_to(figure, shown) for figure in printed), (
            f"{shown} of {claim!r} is not in:\n{output}"
        )


def run_python(code, names):
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {x.start[0]: x.string.partition(";")[0] for x in tokens if x.type == tokenize.COMMENT}
    for statement in ast.parse(code).body:
        # As at a prompt, a bare expression prints its value.
        with redirect_stdout(io.StringIO()) as output:
            exec(compile(ast.Interactive([statement]), "example", "single"), names)
        beside = (comments.get(line, "") for line in range(statement.lineno, statement.end_lineno + 1))
        assert_shows(output.getvalue(), " ".join(filter(RESULT.match, beside)))


def run_shell(code):
    output = ""
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("jaxcap "):
            done = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
            assert done.exit_code == 0, f"{line}\n{done.output}"
            output += done.output
    return output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, output = {"__name__": "__main__"}, ""
    for info, code in BLOCK.findall(page.read_text()):
        if saved := re.search(r"file=(\S+)", info):
            Path(saved[1]).write_text(code)
        elif "norun" in info:
            continue
        elif info.startswith("python"):
            run_python(code, names)
        elif info.startswith("sh"):
            output = run_shell(code)
        elif info == "text":
            assert_shows(output, code)


@pytest.mark.parametrize(
    "claim", ["47.15, 7.18", "7.18, 47.14", "N = 48", "47.14, -7.18", "47.14, 7.18, True"]
)
def test_a_wrong_figure_is_caught(claim):
    run_python("47.1448, 7.1758, False  # 47.14, 7.18, False; not 135", {})
    with pytest.raises(AssertionError, match="is not in"):
        run_python(f"47.1448, 7.1758, False  # {claim}", {})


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
