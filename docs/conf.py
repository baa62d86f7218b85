"""Sphinx's settings. ``make docs`` builds the site from the top of the repository."""

from market_core import __version__

project = html_title = "Pacebound"
release = __version__

extensions = [
    "myst_parser",
    "docs.extensions.contents",
    "docs.extensions.examples",
    "docs.extensions.formulas",
    "docs.extensions.other_hosts",
    "docs.extensions.reference",
]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
highlight_language = "text"
smartquotes = False  # it would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_theme_options: dict[str, list[str]] = {"top_of_page_buttons": []}
html_math_renderer = "mathml"
html_static_path = ["assets/site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False
