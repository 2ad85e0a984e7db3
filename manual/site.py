"""A Sphinx extension. It adds to the plain Markdown pages what only the site has.

That is the navigation, the API, the gallery, and formulas as MathML, which need no script or network.
"""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import ffem
import fverify
from manual import gallery

_LINK = re.compile(r"(?m)^- \[[^]]+\]\(([\w/-]+)\.md\)")


def _toctree(text: str, caption: str = "") -> str:
    """Of the pages that a list of links names."""
    pages = _LINK.findall(text)
    options = ":hidden:\n" + f":caption: {caption}\n" * bool(caption)
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n" if pages else ""


def _api(package: Any) -> str:
    """Another name for a class is listed, and not described again."""
    lines = []
    for name in sorted(package.__all__, key=str.lower):
        public = getattr(package, name)
        if public.__name__ != name:
            lines.append(f".. py:class:: {name}\n\n   Another name for `{public.__name__}`.\n")
        elif isinstance(public, type):
            lines.append(f".. autoclass:: {name}\n   :members:\n")
        else:
            lines.append(f".. autofunction:: {name}\n")
    body = "\n".join([f".. currentmodule:: {package.__name__}\n", *lines])
    return f"\n## The names of {package.__name__}\n\n```{{eval-rst}}\n{body}```\n"


def _completed(_: Any, page: str, source: list[str]) -> None:
    text = re.sub(r"(?m)^```(\w+) file=(\S+)$", r"```{code-block} \1\n:caption: \2\n", source[0])
    text = text.replace("```{code-block} csv", "```{code-block} text")
    text = re.sub(r"\[([^]]+)\]\((?:\.\./)+[\w/]+\.py\)", r"`\1`", text)  # code is not on the site
    if page == "index":
        sections = re.findall(r"(?ms)^## (.+?)\n(.*?)(?=^## |\Z)", text)
        text += "".join(_toctree(body, caption) for caption, body in sections)
    elif page == "derivations/README":
        text += _toctree(text)
    elif page == "reference/api":
        text += _api(fverify) + _api(ffem)
    elif page == "gallery":
        text += gallery.entries()
    source[0] = text


def _inline(writer: Any, node: nodes.Element) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.Element) -> None:
    writer.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("source-read", _completed)
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
