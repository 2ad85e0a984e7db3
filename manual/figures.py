"""The images in docs/images: those that the tutorials' own commands write, and a picture of a report."""

import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import fverify
from manual import DOCS
from manual.examples import run_page


def redraw() -> None:
    """The picture of the report needs Chromium."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for page in sorted((DOCS / "tutorials").glob("*.md")):
            run_page(page)
        fverify.verify("asymmetric", solver_settings={"kernel.alpha": 0.81}).save("report.html")
        options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,800"]
        address = Path("report.html").resolve().as_uri()
        subprocess.run(
            ["chromium", *options, "--screenshot=report.png", address],
            check=True,
            capture_output=True,
        )
        for image in Path().glob("*.png"):
            shutil.copy(image, DOCS / "images")
