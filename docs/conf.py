"""Sphinx's settings. `make docs` builds the manual, and fetches nothing to do so."""

import tomllib
from pathlib import Path

from pygments.lexers.special import TextLexer

_PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
project, release = _PROJECT["name"], _PROJECT["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
default_role = "literal"  # docstrings mark code as Markdown does
highlight_language = "text"
smartquotes = False  # they would turn the hyphens of a flag into a dash
myst_heading_anchors = 4

python_maximum_signature_line_length = 88
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def setup(app):
    app.add_lexer("mermaid", TextLexer)  # drawing it would load a script from the network
    app.add_lexer("csv", TextLexer)
