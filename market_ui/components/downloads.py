"""A button whose file is made on a click, and is still there when the browser comes for it."""

import threading
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx

# Python's own table varies with the machine.
_MIME_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def download_button(
    label: str, make: Callable[[], str | bytes], file_name: str, help: str, **style: Any
) -> None:
    mime, visitor = _MIME_TYPES[PurePath(file_name).suffix], get_script_run_ctx()

    def made_and_kept() -> bytes:
        content = made.encode() if isinstance(made := make(), str) else made
        server = runtime.get_instance()
        if visitor is None or not server.is_active_session(visitor.session_id):
            return content  # nothing would ever release it
        # Streamlit gives such a file no owner, and deletes it once any two pages have run. Added
        # again from a thread of this visitor's, it lasts until the visitor's own page runs.
        keeper = threading.Thread(
            target=server.media_file_mgr.add,
            args=(content, mime, f"download {file_name}", file_name, True),
        )
        add_script_run_ctx(keeper, visitor).start()
        keeper.join()
        return content

    st.download_button(
        label,
        made_and_kept,
        file_name,
        mime,
        help=help,
        on_click="ignore",
        icon=":material/download:",
        **style,
    )
