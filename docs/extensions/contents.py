"""The site's table of contents. It is kept here so that ``index.md`` stays plain Markdown."""

from sphinx.application import Sphinx

PARTS = {
    "Getting started": [
        "start/tutorial",
        "examples/monday",
        "examples/paper",
        "examples/fisher",
        "start/upgrading",
    ],
    "How-to guides": [
        "guides/input-formats",
        "guides/daily-budgets",
        "guides/back-test",
        "guides/advice",
        "guides/weekly",
        "guides/what-if",
        "guides/platform-rules",
        "guides/slots",
        "guides/diagnostics",
        "guides/workspaces",
        "guides/scale",
        "guides/ipinyou",
        "guides/deploy",
    ],
    "Methods": [
        "methods/solver",
        "methods/default-intervals",
        "methods/large-logs",
        "methods/paper",
        "methods/daily-budgets",
        "methods/auction-rules",
        "methods/changes",
        "methods/advice",
        "methods/weekly",
        "methods/platform",
        "methods/simulated-markets",
    ],
    "Measurements": [
        "measurements/coverage",
        "measurements/advice",
        "measurements/pacer",
        "measurements/checks",
        "measurements/paper",
        "measurements/speed",
    ],
    "Reference": [
        "reference/index",
        "reference/api",
        "reference/commands",
        "reference/tables",
        "reference/file-formats",
        "glossary",
        "reference/bibliography",
    ],
    "For developers": [
        "developers/architecture",
        "developers/development",
    ],
}


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for title, pages in PARTS.items():
            lines = ["```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"
