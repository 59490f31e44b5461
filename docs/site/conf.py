"""Sphinx's settings. `make docs` builds the site into build/site, and fails on a broken link.

The source is the whole repository, so that a link means the same on the site as in a clone.
"""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

project = "macrorace"
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/**",
    "core/data/packaged/SOURCES.md",
    "perf/reference/README.md",
]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
highlight_language = "none"
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
# An excerpt of a file, with dots for what is left out, is still worth showing.
suppress_warnings = ["misc.highlighting_failure"]

html_theme = "furo"
html_title = "macrorace"
html_copy_source = False
html_show_copyright = False

# The sidebar. A page that is missing here fails the build.
CONTENTS = {
    "First steps": "tutorial glossary windows upgrading",
    "How to": "how-to/*",
    "Races": "race scoring real-time studies report run-folder cluster",
    "Forecasts and shocks": "shocks nowcasting rounds",
    "Data": "data screening interpolation fetch ../core/data/packaged/SOURCES",
    "Your own model": "dynare convert other-forecasters model-files equation-models dsge plugins",
    "Built-in models": "models/*",
    "Figures": "results performance ../perf/reference/README",
    "The code": "api site/reference/* architecture",
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is the first page, and has no use for these lists outside the site."""
    if page != root_doc:
        return
    for caption, names in CONTENTS.items():
        lines = ["", "```{toctree}", f":caption: {caption}", ":hidden:", ":glob:", ""]
        for name in names.split():
            lines.append(f"docs/{name}")
        source[0] += "\n".join([*lines, "```", ""])


def as_plain_text(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """The stars of `model, **choices` would open bold type."""
    for number, line in enumerate(lines):
        lines[number] = line.replace(", **", ", ")
    if kind == "property" and lines:
        # What stands before a colon would be taken for the type.
        lines[0] = lines[0].replace(": ", ", ")


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir)
        shutil.copyfile(site / f"{root_doc}.html", site / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", as_plain_text, priority=100)
    app.connect("build-finished", add_index)
