"""Warn about a page that would load a script, a style sheet or an image from another host."""

import re
from typing import Any

from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

log = get_plugin_logger("other_hosts")

LOADED = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]+)')


def on_post_page(output: str, page: Page, **_: Any) -> None:
    for address in LOADED.findall(output):
        log.warning(f"{page.file.src_uri} loads {address}. Keep a copy in docs/assets instead.")
