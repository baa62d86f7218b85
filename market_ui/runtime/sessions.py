"""The dashboard's uses of Streamlit's private interface, which are all kept in this module.

If a version of Streamlit lacks that interface, the server's log says so once, and the pages work
without these features.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

SWEEP_SECONDS = 1
_log = logging.getLogger(__name__)


class _Session(NamedTuple):
    """Streamlit's private functions for one visitor's session.

    They check the connection, attach a thread to the session, and store a file for download.
    """

    is_active: Callable[[], bool]
    adopt: Callable[[threading.Thread], Any]
    add_file: Callable[..., Any]


def _session() -> _Session | None:
    """The present visitor's session, or None if this Streamlit does not expose it."""
    try:
        server = import_module("streamlit.runtime").get_instance()
        runner = import_module("streamlit.runtime.scriptrunner")
        visitor = runner.get_script_run_ctx()
        return _Session(
            partial(server.is_active_session, visitor.session_id),
            partial(runner.add_script_run_ctx, ctx=visitor),
            server.media_file_mgr.add,
        )
    except (ImportError, AttributeError, RuntimeError):
        _say_what_is_missing()
        return None


@cache
def _say_what_is_missing() -> None:
    _log.warning(
        "This version of Streamlit does not show its sessions to Pacebound. After a tab is closed, "
        "its studies keep running and its data stay in memory. On a busy server, a download may "
        "need a second click."
    )


def forget_closed_tabs() -> None:
    """Free the data of closed tabs as their sessions expire, for as long as the server runs.

    Streamlit itself drops an expired session only when it next stores another, which may be never.
    """
    try:
        server = import_module("streamlit.runtime").get_instance()
        manager = vars(server)["_session_mgr"]
        lock, storage = (vars(manager)[name] for name in ("_storage_lock", "_session_storage"))
        waiting, known = vars(storage)["_cache"], set[str]()
        while True:
            time.sleep(SWEEP_SECONDS)
            with lock:
                expired = [own.session for _, own in waiting.expire()]
                earlier, known = known, set(waiting)
            while expired:
                expired.pop().shutdown()
            if earlier - known:
                gc.collect()  # a session refers to itself, so only the collector frees it
                server.media_file_mgr.remove_orphaned_files()  # a download survives the first call
    except (ImportError, AttributeError, KeyError, RuntimeError):
        _say_what_is_missing()


def connection_check() -> Callable[[], bool]:
    """Return a function that says, from any thread, whether this visitor is still connected."""
    session = _session()
    return session.is_active if session else lambda: True


def file_keeper() -> Callable[[bytes, str, str], None]:
    """Return a function that keeps a download available until this visitor's page runs again.

    Streamlit gives no owner to a file that is made on a click, and deletes it once any two pages
    have run. Adding the file again from a thread of the visitor's session makes the visitor its
    owner.
    """
    session = _session()

    def keep(content: bytes, mime: str, name: str) -> None:
        if session and session.is_active():  # otherwise nothing would ever release it
            arguments = content, mime, f"download {name}", name, True
            session.adopt(keeper := threading.Thread(target=session.add_file, args=arguments))
            keeper.start()
            keeper.join()

    return keep
