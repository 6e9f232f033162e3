"""Runs the examples of a page of the manual, for the tests and for the site.

    python docs/runner.py PAGE...

writes today's output and pictures into those pages.
"""

import ast
import io
import os
import re
import shlex
import shutil
import sys
import tokenize
from contextlib import chdir, redirect_stdout
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from typer.testing import CliRunner

from jaxcap.cli.main import app

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
FIGURE = re.compile(r"(?<![\w.])(?:-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?|True|False|inf)\b")
#: A comment shows a result if it starts with one, or has a decimal in it. What follows a semicolon is prose.
RESULT = re.compile(r"# (?:\w+ = )?[(\[]*(?:-?\d|True|False)|.*\d\.\d")


def rounds_to(printed: str, shown: str) -> bool:
    if not (printed[-1].isdigit() and shown[-1].isdigit()):
        return printed == shown
    number = Decimal(shown.replace(",", ""))
    return abs(Decimal(printed.replace(",", "")) - number) <= Decimal("0.5").scaleb(
        int(number.as_tuple().exponent)
    )


def assert_shows(output: str, claim: str) -> None:
    """Each figure of the claim is in the output, in order, to as many digits as the claim has."""
    printed = iter(FIGURE.findall(output))
    for shown in FIGURE.findall(claim.replace("−", "-")):
        assert any(rounds_to(figure, shown) for figure in printed), (
            f"{shown} of {claim!r} is not in:\n{output}"
        )


def run_python(code: str, names: dict[str, object]) -> str:
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {x.start[0]: x.string.partition(";")[0] for x in tokens if x.type == tokenize.COMMENT}
    whole = ""
    for statement in ast.parse(code).body:
        # As at a prompt, a bare expression prints its value.
        with redirect_stdout(io.StringIO()) as output:
            exec(compile(ast.Interactive([statement]), "example", "single"), names)
        beside = (comments.get(line, "") for line in range(statement.lineno, (statement.end_lineno or 0) + 1))
        assert_shows(output.getvalue(), " ".join(filter(RESULT.match, beside)))
        whole += output.getvalue()
    return whole


def run_shell(code: str) -> str:
    output = ""
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("jaxcap "):
            done = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
            assert done.exit_code == 0, f"{line}\n{done.output}"
            output += done.output
    return output


def part_of(output: str, shown: str) -> str:
    """As many lines as are shown, from the one that starts with the same two words."""
    wanted, lines = shown.splitlines(), [line.rstrip() for line in output.splitlines()]
    first = [FIGURE.sub("", line).split()[:2] for line in lines].index(FIGURE.sub("", wanted[0]).split()[:2])
    return "\n".join(lines[first : first + len(wanted)]) + "\n"


def run_page(text: str, pictures: Path | None = None, *, check: bool = True) -> str:
    """The page with the real output in each `text output` block. The pictures that it saves go to `pictures`.

    A `text` block is checked against the output of the code before it. `file=NAME` saves a block, and `norun` skips it.
    """
    names: dict[str, object] = {"__name__": "__main__"}
    output = ""

    def run(block: re.Match[str]) -> str:
        nonlocal output
        info, code = block.groups()
        if saved := re.search(r"file=(\S+)", info):
            Path(saved[1]).write_text(code)
        elif info in ("python", "sh"):
            output = run_python(code, names) if info == "python" else run_shell(code)
        elif info in ("text", "text output"):
            assert_shows(output, code if check else "")
            code = part_of(output, code) if info == "text output" else code
        return f"```{info}\n{code}```"

    with TemporaryDirectory() as folder, chdir(folder), patch.dict(os.environ, COLUMNS="88"):
        shutil.copytree(ROOT / "examples", "examples")
        text = BLOCK.sub(run, text)
        for picture in Path().glob("*.png") if pictures else ():
            shutil.copy(picture, str(pictures))
    return text


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]):
        page.write_text(run_page(page.read_text(), ROOT / "docs" / "images", check=False))
