"""Every example in the manual runs and gives the figures shown, and every link leads somewhere."""

import re
from pathlib import Path

import pytest
from runner import BLOCK, run_page, run_python

import jaxcap
from jaxcap.catalogue import REFERENCES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run(page):
    run_page(page.read_text())


def test_wrong_output_is_caught_and_can_be_rewritten():
    page = "```python\nprint('N is', 6 * 7)\n```\n```text output\nN is 41\n```"
    with pytest.raises(AssertionError, match="is not in"):
        run_page(page)
    assert run_page(page, check=False) == page.replace("41", "42")


def test_the_bibliography_has_what_reports_cite():
    listed = " ".join((ROOT / "docs" / "bibliography.md").read_text().split()).replace("- ", "-")
    assert [cited for cited in REFERENCES.values() if cited.replace("- ", "-") not in listed] == []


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
