"""Settings of the manual's site, which `make docs` builds.

The source folder is the repository, so that a link works there as it does on the site.
"""

from pathlib import Path

import bayescens
from docs.public import RETURNED, public_methods

project = "bayescens"
release = bayescens.__version__
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb", "CHANGELOG.md"]
templates_path = [str(Path(__file__).with_name("templates"))]
exclude_patterns = ["docs/templates/**"]
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebooks hold their output, and `make notebooks` runs them.
nb_execution_mode = "off"

# The template shows only a class's public methods.
autosummary_context = {"public_methods": public_methods(), "returned": RETURNED}
# On some file systems `Fit` and `fit` would be one file.
autosummary_filename_map = {
    "bayescens.Estimate": "bayescens.Estimate-class",
    "bayescens.Fit": "bayescens.Fit-class",
}
default_role = "autolink"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "bayescens"
html_additional_pages = {"index": "redirect.html"}
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_sidebars = {"docs/index": []}
html_theme_options = {
    "footer_end": [],
    "footer_start": [],
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
