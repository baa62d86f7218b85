"""Typeset formulas as MathML during the build, so that a page needs no script to show them."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

log = get_plugin_logger("formulas")

# The extension pymdownx.arithmatex wraps $...$ in a span and $$...$$ in a div.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
CODE = re.compile(r"<code.*?</code>|<script.*?</script>|<pre.*?</pre>", re.DOTALL)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def typeset(match: re.Match[str]) -> str:
        latex, is_block = html.unescape(match[2]), match[1] == "div"
        mathml = convert(latex, display="block" if is_block else "inline")
        if "\\" in mathml:  # latex2mathml passes a command that it does not know through as text
            log.warning(f"{page.file.src_uri} has a formula that cannot be typeset: {latex}")
        return f'<div class="formula">{mathml}</div>' if is_block else mathml

    content = FORMULA.sub(typeset, content)
    if stray := re.search(r"\$\$.{0,60}|\$\S*\\\w.{0,60}", CODE.sub("", content)):
        log.warning(f"{page.file.src_uri} has a formula that was read as text: {stray[0]}")
    return content
