"""Documents as self-contained HTML."""

import platform
from base64 import b64encode
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from jinja2 import Environment, PackageLoader

from fverify.report.document import Document


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("fverify.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def versions() -> str:
    """What a run must be repeated with."""
    found = [f"Python {platform.python_version()}"]
    for name in ("fverify", "numpy", "scipy", "sympy", "mpmath", "python-flint"):
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"{name} (not installed)")
    return ", ".join(found)


def _embedded(svg: bytes | None) -> str | None:
    return None if svg is None else "data:image/svg+xml;base64," + b64encode(svg).decode()


def page(document: Document) -> str:
    """A whole report, which needs no network and no script."""
    from fverify.report.figures import image, panel, typeset

    figures = [(plot.title, _embedded(image(panel([plot]), "svg"))) for plot in document.plots()]
    formulas = [
        (caption, latex, _embedded(typeset(latex))) for caption, latex in document.formulas()
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(document=document, figures=figures, formulas=formulas, versions=versions())
    )


def fragment(document: Document) -> str:
    """The verdict and tables, for a notebook."""
    return _templates().get_template("fragment.html").render(document=document)
