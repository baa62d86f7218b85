"""Tables on a page. Numbers are rounded, and names shortened, for the screen only."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core.report.tables import column_title, rounding, with_short_names
from market_core.report.words import WORDS
from market_ui.components import frame, screen
from market_ui.runtime import state

ENDS = ["estimate", "lower", "upper"]
HELP = {
    "lower": "The low end of the interval.",
    "upper": "The high end of the interval.",
    "std_error": "How far the estimate typically is from its long-run level.",
    "flag": "Borderline: the advertiser is at the edge of running out of budget. Thin: it wins few "
    "auctions. Throttled or cut off: the log lacks the auctions that it misses because of its "
    "budget.",
    "paced": "Whether the advertiser's bids are scaled down so that its budget lasts.",
    "return_target": "The value that the advertiser wants for each unit of money spent. 1 means no "
    "target.",
    "state": "What keeps the advertiser from bidding more.",
    "budget": "The total budget for all auctions in the log. A dash means no limit.",
    "leftover": "Budget that is not spent.",
    "value": "What the auctions that the advertiser wins are worth to it.",
    "picture": "The dot is the estimate, and the bar its interval. All rows have one scale.",
    "share_lost_to_budget": "The share of the advertiser's auctions that it loses now, but would "
    "win at its full bid.",
    "extra_spend": "How much of the extra budget the advertiser would spend.",
    "value_gain": "What the extra auctions that the advertiser would win are worth to it.",
    "unpacing_budget": "The budget at which the advertiser stops being paced, after its rivals "
    "respond.",
    "pro_rata_extra": "What the campaign would get if the amount were split in proportion to the "
    "budgets.",
    "wins": "The number of auctions won. Tied bidders share an auction, so this can be a fraction.",
}


def table(
    rows: pd.DataFrame, alike: Sequence[Sequence[str]] = (), *, key: str, **titles: str
) -> None:
    """Show a table with readable titles, tooltips, and a button that opens each buyer's page.

    Each group of columns in ``alike`` is rounded to the same decimal places. ``titles`` overrides
    the titles of columns by name.
    """
    loaded, columns = state.current(), dict[str, Any]()
    words = WORDS[loaded.equilibrium.model]
    for name, dtype in rows.dtypes.items():
        title = column_title(name, words.model, titles)
        help = words.own(HELP.get(name, "")) or None
        if name == "picture":
            columns[name] = st.column_config.ImageColumn(title, width=170, help=help)
        elif dtype.kind == "f":
            digits = rounding(rows[next((list(group) for group in alike if name in group), name)])
            columns[name] = st.column_config.NumberColumn(title, format=digits, help=help)
        else:
            width = {"explanation": 560, "buyer": screen.name_width()}.get(name)
            columns[name] = st.column_config.Column(title, width=width, help=help)
    if "buyer" in rows:
        market, are_accounts = loaded.equilibrium.market, titles.get("buyer") == "Account"
        names, known = list(rows.buyer), (market.accounts or ()) if are_accounts else market.buyers
        rows = with_short_names(rows, "buyer", [*known, *names])
        if set(names) <= set(known):
            rows.insert(rows.shape[1] if screen.is_narrow() else 0, "open", "Open")
            columns["open"] = _opener(names, f"open {key}", are_accounts)
    if screen.is_narrow():  # a name and a figure or two are all that fit, so figures come first
        last = [name for name in rows if name in ("paced", "picture", "state", "Full name")]
        rows = rows[[*rows.columns.drop(last), *last]]
    rows = rows.replace(np.inf, np.nan)
    height = 66 if "explanation" in rows else None  # only a tall row wraps its text
    st.dataframe(
        rows, hide_index=True, column_config=columns, placeholder="–", row_height=height, key=key
    )


def _opener(names: list[str], key: str, are_accounts: bool) -> Any:
    def open_row() -> None:
        frame.open_campaign(names[st.session_state[key].row], are_accounts)

    help = "Opens the page for this row."
    return st.column_config.ButtonColumn(
        "", width=60, help=help, type="tertiary", on_click=open_row, key=key
    )
