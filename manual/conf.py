"""Sphinx's settings."""

from fverify.version import VERSION

project = "fverify"
release = VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual.site"]
default_role = "code"
highlight_language = "text"

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"fverify {VERSION}"
html_math_renderer = "mathml"
html_show_copyright = False
html_static_path = ["style"]
html_css_files = ["manual.css"]
