"""Who the visitor is, and whether this server keeps workspaces for them."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import urlsplit

import streamlit as st

from market_core import InputError
from market_core.workspace import SignIn, Store, default_home
from market_ui.text import show_error

LOOPBACK = ("localhost", "127.0.0.1", "::1")
# Prefixes of the headers that reveal a proxy. A browser on this machine sends none of them. A proxy
# that asks for a password passes on "authorization".
_OF_A_PROXY = ("authorization", "forwarded", "via", "x-forwarded", "x-real-ip", "x-auth", "remote-")


def sign_in_file() -> Path | None:
    """The path of the sign-in settings, or None if this server does not ask visitors to sign in."""
    return Path(path) if (path := os.environ.get("PACEBOUND_SIGN_IN")) else None


def require_visitor() -> None:
    """Stop the page if the server requires sign-in and the visitor is not signed in or allowed.

    Every page calls this first.
    """
    if sign_in_file() is None:
        return
    if not st.user.get("is_logged_in"):
        st.title("Pacebound")
        st.write("Sign in to use this dashboard.")
        st.button("Sign in", type="primary", on_click=st.login, help="With your team's provider.")
        st.stop()
    try:
        store()
    except InputError as error:
        st.title("Pacebound")
        show_error(error)
        sign_out_button()
        st.stop()


def sign_out_button() -> None:
    st.button("Sign out", on_click=st.logout, help="Your workspaces stay.", type="tertiary")


def store() -> Store | None:
    """The store of the visitor's saved workspaces, or None if the server saves none for them."""
    return store_finder()()


def store_finder() -> Callable[[], Store | None]:
    """Return a function that does what `store` does, and that works outside a page's thread.

    A download button calls that function when it is clicked. Each call reads the list of allowed
    people again.
    """
    folder = default_home() / "workspaces"
    if (path := sign_in_file()) is not None:
        claims = st.user.to_dict()
        return lambda: Store(folder, SignIn.read(path).address_of(claims))
    usual = "local" if st.get_option("server.address") in LOOPBACK else "several"
    users = os.environ.get("PACEBOUND_USERS") or usual
    is_kept = users == "one" or (users == "local" and is_local(st.context.headers))
    return lambda: Store(folder) if is_kept else None


def is_local(headers: Mapping[str, str]) -> bool:
    """Whether a request came straight from a browser on this machine, and not through a proxy."""
    named = {name.lower(): text for name, text in headers.items()}
    origin = urlsplit(named.get("origin", ""))
    return (
        (origin.scheme, origin.netloc) == ("http", named.get("host"))
        and origin.hostname in LOOPBACK
        and not any(name.startswith(_OF_A_PROXY) for name in named)
    )
