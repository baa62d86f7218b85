"""The one table of buyers: searched, filtered, and with intervals drawn beside the figures."""

from collections.abc import Iterable

import pandas as pd
import streamlit as st

from market_core.report.interval_figures import interval_pictures
from market_ui.components import tables, widgets
from market_ui.runtime import state

FLAGGED = "Flagged"


def matching(names: Iterable[str], search: str) -> list[bool]:
    """Mark the names that hold every word of the search, in any case and order."""
    words = search.casefold().split()
    return [all(word in name.casefold() for word in words) for name in names]


def show_flagged(key: str) -> None:
    """Set the filter of the table with this key to the flagged buyers, as a button's callback."""
    st.session_state[_filter_key(key)] = FLAGGED


def _filter_key(key: str) -> str:
    return f"filter {key} {state.current().identity}"


def narrowed(rows: pd.DataFrame, key: str, are_accounts: bool = False) -> pd.DataFrame:
    """Draws the search and the filter, and gives the rows that pass."""
    loaded = state.current()
    at, search = loaded.equilibrium, widgets.search_field(f"search {key} {loaded.identity}")
    if are_accounts:
        return rows.loc[matching(rows.buyer, search)]
    states = rows.buyer.map(dict(zip(at.market.buyers, at.states, strict=True)))
    held = ["held by budget", *["held by target"] * (at.market.return_targets is not None)]
    groups = {name.capitalize(): states == name for name in held if at.model.has_pacing}
    groups |= {FLAGGED: rows.flag != ""} if "flag" in rows else {}
    if groups:
        help = "Click again to see everyone."
        group = st.pills("Only", list(groups), key=_filter_key(key), help=help, **widgets.KEPT)
        rows = rows[groups[group]] if group else rows
    return rows.loc[matching(rows.buyer, search)]


def interval_table(rows: pd.DataFrame, key: str, more: Iterable[str] = (), **titles: str) -> None:
    """Show a table of estimates and intervals, followed by the columns in ``more``.

    All ``rows`` must be of one quantity, such as spend. ``key`` tells this table's widget apart
    from others on the page, and ``titles`` gives columns other headings.
    """
    if rows.empty:
        st.info(f"No {widgets.words().model.buyer} matches.")
        return
    first = ["segment"] if "segment" in rows else ["buyer"] * bool((rows.buyer != "").any())
    flag = ["flag"] * bool("flag" in rows and (rows.flag != "").any())
    if "lower" not in rows:  # a preview, whose intervals are still to come
        tables.table(rows[[*first, "estimate", *more, *flag]], key=f"table_{key}", **titles)
        return
    shown = rows.assign(picture=interval_pictures(rows))
    columns = [*first, "estimate", "picture", "lower", "upper", *more, *flag]
    tables.table(shown[columns], [tables.ENDS], key=f"table_{key}", **titles)
