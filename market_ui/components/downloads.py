"""A download button that makes its file only when it is clicked.

The file is kept until the browser has fetched it, even if the page runs again in between.
"""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import streamlit as st

from market_ui.runtime import access, state
from market_ui.runtime.sessions import file_keeper
from market_ui.text import worded

# Python's own table varies with the machine.
_MIME_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".pacebound": "application/zip",
    ".toml": "application/toml",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def download_button(
    label: str, make: Callable[[], str | bytes], file_name: str, help: str, **style: Any
) -> None:
    mime, keep = _MIME_TYPES[PurePath(file_name).suffix], file_keeper()

    find_store, key = access.store_finder(), state.current().key

    def made_and_kept() -> bytes:
        # Since the button was drawn, the visitor may have lost the right to see this.
        if (store := find_store()) and key:
            store.manifest(key)
        content = made.encode() if isinstance(made := make(), str) else made
        keep(content, mime, file_name)
        return content

    st.download_button(
        worded(label),
        made_and_kept,
        file_name,
        mime,
        help=worded(help),
        on_click="ignore",
        icon=":material/download:",
        **style,
    )
