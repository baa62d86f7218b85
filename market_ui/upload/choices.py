"""A control for each reading option. A control left empty shows what the reader guessed."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

from market_core import InputError
from market_core.files.options import OPTIONS, ReadingOptions, checked, named_columns
from market_core.report.words import typed_number
from market_core.workspace.uploads import DELIMITERS, ReadingNotes, Upload
from market_ui.components import widgets
from market_ui.text import worded

# these two have controls elsewhere
PICKERS = [name for name in OPTIONS if name not in ("sampled_share", "slots")]
MAIN = ("layout", "auction_column", "advertiser_column", "value_column", "value_unit")
_DELIMITERS = {mark: name.capitalize() for mark, name in {**DELIMITERS, " ": "space"}.items()}
_NO_COLUMN = "(none)"
_PER_ROW = 5


class Choices:
    """The reading options that the visitor chose for one uploader, kept when its files change."""

    def __init__(self, slot: str) -> None:
        self._slot = slot

    def key(self, option: str) -> str:
        return f"{self._slot} {option}"

    def forget(self, options: Iterable[str]) -> None:
        """Reset these options to automatic. Call this before their widgets are drawn."""
        for option in options:
            kind = OPTIONS[option].kind
            st.session_state[self.key(option)] = {list[str]: [], bool: False, float: ""}.get(kind)

    def restore(self, options: Mapping[str, Any]) -> None:
        """Choose just the options of a saved reading. Call this before their widgets are drawn."""
        self.forget(PICKERS)
        for option in options.keys() & set(PICKERS):
            value, kind = options[option], OPTIONS[option].kind
            if kind == list[str]:
                value = list(named_columns(options, option) or [_NO_COLUMN])
            elif kind is float:
                value = f"{value:.12g}"
            st.session_state[self.key(option)] = _NO_COLUMN if value == "" else value

    def _chosen(self, option: str) -> Any:
        value = st.session_state.get(self.key(option))
        if isinstance(value, list):
            return tuple(name for name in value if name != _NO_COLUMN) if value else None
        if OPTIONS[option].kind is float:
            with contextlib.suppress(InputError):  # its own field says what is wrong
                return typed_number(value or "")
            return None
        if value is False:  # a toggle that is off has chosen nothing
            return None
        return "" if value == _NO_COLUMN else value

    def options(self) -> ReadingOptions:
        """Return the chosen reading options.

        They are read from the session before the widgets are drawn, because the widgets show the
        result of reading the files with them.
        """
        return checked({option: self._chosen(option) for option in PICKERS})

    def draw(self, upload: Upload, decisions: Any) -> None:
        """Show the controls for the reading options.

        A control for an option that the reader could not guess goes in the container ``decisions``.
        """
        notes, needed = upload.notes, upload.in_doubt
        with decisions:
            self._draw_rows([option for option in needed if option in PICKERS], notes)
        shown = [
            option
            for option in PICKERS
            if option not in needed
            and (self._chosen(option) is not None or upload.has_option(option))
        ]
        self._draw_rows([option for option in shown if option in MAIN], notes)
        with st.expander("More columns and file format"):
            self._draw_rows([option for option in shown if option not in MAIN], notes)

    def _draw_rows(self, options: list[str], notes: ReadingNotes) -> None:
        for start in range(0, len(options), _PER_ROW):
            places = st.columns(_PER_ROW, vertical_alignment="bottom")
            for place, option in zip(places, options[start:], strict=False):
                with place:
                    self._draw_one(option, notes)

    def _draw_one(self, option: str, notes: ReadingNotes) -> None:
        (help, choices, kind, default, label), key = OPTIONS[option], self.key(option)
        names = _DELIMITERS if option == "delimiter" else choices
        label, help = worded(label), worded(help)
        names = {name: worded(shown) for name, shown in names.items()}
        taken = notes.taken.get(option)
        if isinstance(taken, tuple):
            taken = " + ".join(taken) or "none"
        hint = "Automatic" if taken is None else f"Auto: {names.get(taken, taken)}"
        entries = list(names) or notes.offered.get(option, notes.columns * ("column" in option))
        if option.endswith("column") or option == "throttled":
            entries = [_NO_COLUMN, *entries]
        # A choice must outlast a reading that fails before it gets to the columns.
        chosen = st.session_state.get(key)
        kept = chosen if isinstance(chosen, list) else [chosen] * (chosen is not None)
        entries = list(dict.fromkeys([*entries, *kept]))
        look = {"key": key, "placeholder": "None" if default == () else hint, **widgets.KEPT}
        if kind is int:
            st.number_input(label, 0, 10_000, None, 1, help=help, **look)
        elif kind is bool:
            st.toggle(label, key=key, help=help, **widgets.KEPT)
        elif kind is float:
            widgets.amount(label, key, help, placeholder=hint)
        elif option == "time_zone":
            zones = sorted(available_timezones())
            st.selectbox(label, zones, None, help=help, **look)
        elif kind == list[str]:
            st.multiselect(label, entries, help=help, select_all=False, **look)
        else:
            st.selectbox(label, entries, None, lambda own: names.get(own, own), help=help, **look)
