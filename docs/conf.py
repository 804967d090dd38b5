"""Builds the manual as a site: sphinx-build -W docs build/site"""

import gpa

project, release, author = "gpa", gpa.__version__, "The gpa developers"
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"gpa {release}"
html_show_sourcelink = False
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
