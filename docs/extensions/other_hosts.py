"""Warn about a page that would load a script, a style sheet or an image from another host."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

log = logging.getLogger(__name__)

LOADED = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]+)')


def setup(app: Sphinx) -> None:
    app.connect("build-finished", _check_pages)


def _check_pages(app: Sphinx, error: Exception | None) -> None:
    for page in Path(app.outdir).rglob("*.html"):
        for address in LOADED.findall(page.read_text(encoding="utf-8")):
            log.warning("%s loads %s. Keep a copy in docs/assets instead.", page, address)
