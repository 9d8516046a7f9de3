"""How `make docs` builds the manual."""

import chebrearr

project, release = "chebrearr", chebrearr.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = myst_dmath_allow_space = False  # a shell's prompt is no formula
myst_heading_anchors = 3
# The notebooks are saved with their output, and the tests run them.
nb_execution_mode = "off"

# The docstrings give the types in words.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
napoleon_google_docstring = napoleon_use_rtype = False
napoleon_use_ivar = True
default_role = "literal"
add_module_names = False
