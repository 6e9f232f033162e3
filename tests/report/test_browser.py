"""A report in a real browser."""

import shutil

import pandas as pd
import pytest

import jaxcap as jc

COLUMN = "<script>alert(1)</script>"
LEVELS = {"m": "_$x^$", "f": "</svg><img>"}
#: These stop the browser from calling its makers.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory, deermice_path):
    """The open page, what it complained of, and what it fetched."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    table = pd.read_csv(deermice_path).replace({"sex": LEVELS}).rename(columns={"sex": COLUMN})
    table = table.rename(columns={"weight": "weight_at_first_capture_in_grams_by_the_spring_scale"})
    methods = ["huggins ~ 1", "huggins ~ b", f"huggins ~ Q('{COLUMN}')", "full ~ 1"]
    path = tmp_path_factory.mktemp("browser") / "report.html"
    jc.save_report(jc.compare(table, methods), path)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=program, args=[*QUIET, "--disable-gpu", "--no-first-run"]
        )
        page, complaints, fetched = browser.new_page(), [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: complaints.append(what))
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(path.as_uri())
        yield page, complaints, fetched
        browser.close()


def test_the_page_loads_quietly_and_fetches_nothing(loaded):
    page, complaints, fetched = loaded
    assert (complaints, fetched) == ([], [page.url])


@pytest.mark.parametrize(("media", "width"), [("screen", 1280), ("screen", 360), ("print", 680)])
def test_each_plot_shows_once_at_a_legible_size(loaded, media, width):
    page = loaded[0]
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    shown = page.locator("svg:visible")
    assert shown.evaluate_all("all => all.map(svg => svg.ariaLabel)") == [
        *("Estimates", "Captures by occasion", "Capture frequencies", "Profile likelihood"),
        f"Catchability by {COLUMN}",
    ]
    # Labels are 9.5 units high, so this scale keeps them over 10 pixels.
    assert min(shown.evaluate_all("all => all.map(svg => svg.getScreenCTM().a)")) > 1.06
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_column_named_script_stays_text(loaded):
    page = loaded[0]
    assert page.locator("script, img").count() == 0
    assert f"covariates {COLUMN}" in page.inner_text("main")
    assert {COLUMN, *LEVELS.values()} <= set(page.locator("svg text").all_text_contents())


def test_ids_are_unique_and_each_plot_refers_only_to_its_own(loaded):
    ids = loaded[0].locator("[id]").evaluate_all("all => all.map(x => x.id)")
    found = (
        loaded[0]
        .locator("svg [href], svg [clip-path]")
        .evaluate_all(
            """all => all.map(x => {
            const id = (x.getAttribute('href') ?? x.getAttribute('clip-path')).match(/#([\\w-]+)/)[1];
            return x.ownerSVGElement.contains(document.getElementById(id));
        })"""
        )
    )
    assert len(ids) == len(set(ids))
    assert set(found) == {True}
