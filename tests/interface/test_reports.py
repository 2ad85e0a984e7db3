import dataclasses
import os
import re
import shutil
import subprocess

import pytest
from conftest import REFERENCE

import ffem
import fverify

TITLE = '<script>document.title = "ran"</script> & [bold]$x^$'
SETTINGS = ["--set", f"title={TITLE}", "--set", "discretisation.elements=10,20,40"]


@pytest.mark.parametrize("command", ["verify", "grade", "check", "solve"])
def test_pages_stand_alone_and_keep_text_as_text(cli, tmp_path, command):
    files = sorted((REFERENCE / "results_correct").iterdir()) if command == "grade" else []
    result = cli(command, "clamped", *files, *SETTINGS, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert result.exit_code == 0
    assert TITLE in result.stdout
    assert "<script" not in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert all(word in page for word in ("&lt;script&gt;", "horizon = 0.1", "numpy", "Formulas"))
    assert "<code>" not in page, "a formula was not typeset"
    assert command == "solve" or page.index("PASS") < page.index("<img")


@pytest.mark.parametrize("width", [1280, 390])
def test_in_a_browser(cli, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("chromium is not installed")
    cli("verify", "clamped", *SETTINGS, "--report", tmp_path / "page.html")
    (tmp_path / "frame.html").write_text(
        f"""<iframe src="page.html" width="{width}" height="800" onload="
        const page = this.contentDocument, root = page.documentElement;
        document.body.append([root.scrollWidth <= root.clientWidth, page.title.includes('script'),
            [...page.images].every(image => image.naturalWidth > 0), page.images.length].join(' '))"></iframe>"""
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (tmp_path / "frame.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "true true true 9" in shown.stdout


def test_figures_tables_and_notebooks(tmp_path):
    result = fverify.verify(fverify.read_case("bar", {"discretisation.elements": [10, 20, 40]}))
    starts = {
        "png": b"\x89PNG",
        "pdf": b"%PDF",
        "svg": b"<?xml",
        "csv": b"elements,energy error",
        "tex": b"% Relative",
        "json": b"{",
    }
    for suffix, start in starts.items():
        result.save(tmp_path / f"out.{suffix}")
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)
    assert result.plot().axes[0].get_yscale() == "log"
    assert "<table>" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.verdict = "fail"


def test_spreadsheets_get_text_not_formulas(tmp_path):
    case = fverify.read_case("bar", {"discretisation.elements": 4})
    fverify.sweep(case, {"title": ["=1+1"]}).save(tmp_path / "table.csv")
    assert "\n'=1+1," in (tmp_path / "table.csv").read_text()


def test_bad_destinations_are_refused(cli, tmp_path):
    cli.refuses("verify", "clamped", "--report", tmp_path / "none" / "page.html", saying=["folder"])
    cli.refuses("verify", "clamped", "--figure", tmp_path / "figure.doc", saying=[".png"])


@pytest.mark.parametrize("package", [ffem, fverify])
def test_public_names_are_documented(package):
    import fverify.jobs.export
    import fverify.paper.audit  # noqa: F401

    assert all(
        callable(getattr(package, name)) and getattr(package, name).__doc__
        for name in package.__all__
    )


@pytest.mark.parametrize(
    ("normalise", "words"), [("sides", "weighs 1/2"), ("none", "not normalised")]
)
def test_a_result_says_how_a_custom_kernel_was_normalised(normalise, words):
    case = fverify.read_case("custom-kernel", {"kernel.normalise": normalise})
    found = fverify.load(case, nodal=2)
    assert words in " ".join(str(found).split())
    assert found.to_dict()["read"]["kernel"] == {"normalise": normalise}
