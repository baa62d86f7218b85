"""Who may come in to a dashboard that has sign-in."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from market_core.common.errors import InputError

_OF_PROVIDER = (
    "redirect_uri",
    "cookie_secret",
    "client_id",
    "client_secret",
    "server_metadata_url",
)


class SignIn(NamedTuple):
    allowed: frozenset[str]  # addresses, and domains that begin with "@"

    @classmethod
    def read(cls, path: Path) -> "SignIn":
        """Read the sign-in file, and return who is allowed in.

        The same file holds Streamlit's secrets, whose table ``auth`` names the sign-in provider.
        """
        try:
            content = tomllib.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(f"The sign-in file cannot be read: {error}") from None
        if missing := [name for name in _OF_PROVIDER if not content.get("auth", {}).get(name)]:
            raise InputError(f"The sign-in file needs {missing[0]} in its table [auth].")
        allowed = content.get("pacebound", {}).get("allowed")
        if not (allowed and isinstance(allowed, list) and all("@" in str(own) for own in allowed)):
            raise InputError(
                "The sign-in file needs a table [pacebound] that lists addresses or domains, as in "
                'allowed = ["analyst@example.org", "@example.com"].'
            )
        return cls(frozenset(str(own).strip().lower() for own in allowed))

    def address_of(self, claims: Mapping[str, Any]) -> str:
        """Return the visitor's email address, from the claims that the sign-in provider sent.

        An address that is unverified, or is not among the allowed ones, raises `InputError`.
        """
        address = str(claims.get("email") or "")
        # Lower-casing other alphabets could turn one person's address into another's.
        if (
            not address.isascii()
            or "@" not in address
            or claims.get("email_verified") not in (True, "true")
        ):
            raise InputError("Your sign-in provider has not verified an email address for you.")
        address = address.lower()
        if not {address, "@" + address.rpartition("@")[2]} & self.allowed:
            raise InputError(f"{address} is not on the list of people who may use this dashboard.")
        return address
