"""Sphinx settings. `make docs` builds the manual into docs/_build."""

import re

import panelspill

project = "panelspill"
author = copyright = "The panelspill developers"
release = panelspill.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
exclude_patterns = ["_build"]
default_role = "code"
smartquotes = False  # quoted options must survive being copied
html_theme = "furo"
html_title = "panelspill"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

add_module_names = False
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"


def add_contents(app, page, source):
    """Make the sidebar from the index's tables, which read in the repository as toctrees do not."""
    for section in source[0].split("\n## ")[1:] if page == "index" else ():
        links = re.findall(r"^\| \[(.*?)\]\(([\w-]+)\.md\)", section, re.MULTILINE)
        pages = "\n".join(f"{title} <{name}>" for title, name in links)
        caption = section.splitlines()[0]
        if pages:
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def setup(app):
    app.connect("source-read", add_contents)
