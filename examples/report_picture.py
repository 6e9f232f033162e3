"""Make docs/images/report.png: the top of the deer-mouse report, as chromium shows it.

python examples/report_picture.py [PICTURE.png]

It needs playwright, and chromium on PATH.
"""

import shutil
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import jaxcap as jc

HERE = Path(__file__).parent
WIDTH, SCALE, COLOURS = 880, 1.5, 96
OFFLINE = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


def photograph(report: Path, chromium: str) -> Image.Image:
    """From the title to the foot of the first plot."""
    with sync_playwright() as driver:
        flags = [*OFFLINE.split(), "--disable-gpu", "--no-first-run", "--disable-lcd-text"]
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, device_scale_factor=SCALE)
        page.goto(report.as_uri())
        plot = page.locator("figure").first.bounding_box()
        top = {"x": 0, "y": 10, "width": WIDTH, "height": plot["y"] + plot["height"] + 8}
        return Image.open(BytesIO(page.screenshot(clip=top)))


def main() -> None:
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "docs" / "images" / "report.png"
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH.")
    with TemporaryDirectory() as folder:
        report = Path(folder) / "report.html"
        jc.save_report(jc.compare(HERE / "deermice.csv"), report)
        picture = photograph(report, chromium)
    picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3).save(target, optimize=True)
    print(f"{target}: {target.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
