"""Redraws docs/img/report.png from a run of the flagship.

Run: python -m tests.bench.report_picture
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import agvopt

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "img" / "report.png"
# The picture keeps the verdict, the drawing and the front.
HIDDEN = (
    "main > :not(#decision, #front), #decision > :not(.overview), #front > :not(:first-child), "
    "footer {display: none}"
)


def main():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        agvopt.load("greensboro-project").run(out=scratch)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(
            viewport={"width": 1120, "height": 600}, device_scale_factor=1.5, offline=True
        )
        page.goto(Path(scratch, "report.html").as_uri())
        page.add_style_tag(content=HIDDEN + " body {padding-bottom: 24px}")
        image = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    PICTURE.parent.mkdir(exist_ok=True)
    image.convert("RGB").quantize(256, method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        PICTURE, optimize=True
    )


if __name__ == "__main__":
    main()
