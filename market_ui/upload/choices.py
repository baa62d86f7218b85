"""A widget for each of the reader's options. An empty one shows what the reader took."""

from typing import Any

import streamlit as st

from market_core.files.account import Account
from market_core.files.columns import ROLES
from market_core.files.delimited import DELIMITERS
from market_core.files.options import Options
from market_ui import widgets

LABELS = {
    "layout": "Layout",
    "auction_column": "Auction column",
    "advertiser_column": "Advertiser column",
    "value_column": "Value column",
    "value_unit": "Unit of values",
    "multiplier_column": "Pacing multiplier column",
    "click_rate_column": "Click rate column",
    "count_column": "Count column",
    "cluster_column": "Cluster column",
    "time_column": "Time column",
    "floor_column": "Floor price column",
    "ignore_columns": "Columns to ignore",
    "budget_column": "Budget column",
    "budget_name_column": "Name column of the budgets",
    "budget_unit": "Unit of budgets",
    "header_row": "Header row (0 for none)",
    "delimiter": "Delimiter",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "sheet": "Sheet or file with the bids",
    "budget_sheet": "Sheet or file with the budgets",
}
HELP = {
    "layout": "What a row of the bids file is.",
    "auction_column": "The auction's id. Choose several if it takes them all to name one.",
    "advertiser_column": "Who bids.",
    "value_column": "What the auction is worth to the advertiser, or its bid.",
    "value_unit": "CPM is divided by 1,000, and micros by 1,000,000.",
    "multiplier_column": "If bids were logged after pacing, values are bids divided by this.",
    "click_rate_column": "If values are per click, they are multiplied by this.",
    "count_column": "How many identical auctions one stands for.",
    "cluster_column": "Auctions that belong together, such as one user's, are resampled as one.",
    "time_column": "Auctions are sorted by it, which the drift check needs.",
    "floor_column": "The lowest price of each auction. Blank is 0.",
    "ignore_columns": "They are left out, as if the file did not have them.",
    "budget_column": "Each advertiser's total for these auctions.",
    "budget_name_column": "Whose budget it is. The names must be those of the bids.",
    "budget_unit": "Micros are divided by 1,000,000.",
    "header_row": "The row with the columns' names, counted from 1.",
    "delimiter": "The sign between two cells of a row.",
    "decimal": "The sign before the fraction in a number.",
    "encoding": "Try another if names look garbled.",
    "sheet": "Where in the workbook or zip the bids are.",
    "budget_sheet": "Where in the workbook or zip the budgets are.",
}
MAIN = ("layout", "auction_column", "advertiser_column", "value_column", "value_unit")
_FIXED: dict[str, dict[str, str]] = {
    "layout": {
        "long": "A row a bid",
        "wide": "A column an advertiser",
        "buyers-in-rows": "Buyers in rows",
    },
    "value_unit": {"plain": "Money", "cpm": "CPM", "micros": "Micros", "cpm-micros": "CPM micros"},
    "budget_unit": {"plain": "Money", "micros": "Micros"},
    "delimiter": {mark: name.capitalize() for mark, name in {**DELIMITERS, " ": "space"}.items()},
    "decimal": {".": "Point (1,234.5)", ",": "Comma (1.234,5)"},
}
_NO_COLUMN = "(none)"
_LISTS = ("auction_column", "ignore_columns")
_SHAPING = ("layout", "header_row", "delimiter", "encoding", "sheet")  # these change the columns
_PER_ROW = 5


class Choices:
    """The choices made for one set of files. Other files start afresh."""

    def __init__(self, bids_id: str, budgets_id: str | None) -> None:
        self._bids_id, self._budgets_id = bids_id, budgets_id

    def key(self, option: str) -> str:
        scope: list[Any] = [self._bids_id]
        if option.startswith("budget"):
            scope.append(self._budgets_id)
        if "column" in option:
            scope += [self._chosen(shaping) for shaping in _SHAPING]
        if option in ("budget_column", "budget_name_column"):
            scope.append(self._chosen("budget_sheet"))
        return f"upload {option} {scope}"

    def _chosen(self, option: str) -> Any:
        value = st.session_state.get(self.key(option))
        if isinstance(value, list):
            return tuple(name for name in value if name != _NO_COLUMN) if value else None
        return "" if value == _NO_COLUMN else value

    def options(self) -> Options:
        """Read before the widgets are drawn, because they show what the reader made of them."""
        chosen = {option: self._chosen(option) for option in LABELS}
        return Options(**{option: value for option, value in chosen.items() if value is not None})

    def draw(self, account: Account, needed: tuple[str, ...]) -> None:
        """``needed`` are the options that an error asks about."""
        shown = [
            option
            for option in LABELS
            if option in needed or self._chosen(option) is not None or _applies(option, account)
        ]
        self._draw_rows([option for option in shown if option in MAIN], account)
        key, is_needed = f"upload opened {self._bids_id}", bool(set(needed[:1]) - set(MAIN))
        with widgets.expander("More columns and file format", key, is_needed):
            self._draw_rows([option for option in shown if option not in MAIN], account)

    def _draw_rows(self, options: list[str], account: Account) -> None:
        for start in range(0, len(options), _PER_ROW):
            places = st.columns(_PER_ROW, vertical_alignment="bottom")
            for place, option in zip(places, options[start:], strict=False):
                with place:
                    self._draw_one(option, account)

    def _draw_one(self, option: str, account: Account) -> None:
        label, key = LABELS[option], self.key(option)
        names = _FIXED.get(option, {})
        taken = account.taken.get(option)
        if isinstance(taken, tuple):
            taken = " + ".join(taken) or "none"
        hint = "Automatic" if taken is None else f"Auto: {names.get(taken, taken)}"
        entries = list(names) or account.offered.get(option, account.columns * ("column" in option))
        if option.endswith("column"):
            entries = [_NO_COLUMN, *entries]
        # A choice must outlast a reading that fails before it gets to the columns.
        chosen = st.session_state.get(key)
        kept = chosen if isinstance(chosen, list) else [chosen] * (chosen is not None)
        entries = list(dict.fromkeys([*entries, *kept]))
        help = HELP[option]
        if option == "header_row":
            st.number_input(label, 0, 10_000, None, 1, key=key, help=help, placeholder=hint)
        elif option in _LISTS:
            hint = "None" if option == "ignore_columns" else hint
            st.multiselect(label, entries, key=key, help=help, placeholder=hint, select_all=False)
        else:
            st.selectbox(
                label,
                entries,
                index=None,
                format_func=lambda entry: names.get(entry, entry),
                key=key,
                help=help,
                placeholder=hint,
            )


def _applies(option: str, account: Account) -> bool:
    if option in account.offered:
        return True
    if option.endswith("column"):
        return option.removesuffix("_column") in ROLES.get(account.taken.get("layout", ""), ())
    return option not in ("encoding", "sheet", "budget_sheet")
