"""The docs' glossary, for a reader who has not met the words that the screens use."""

import streamlit as st

from market_ui.runtime.launcher import first_page
from market_ui.runtime.state import chosen_model
from market_ui.text import worded

OF_AUCTIONS = (
    *(
        "Advertiser",
        "Daily budget",
        "Pacing",
        "Pacing multiplier",
        "Mean multiplier",
        "Return target",
    ),
    *("Value", "First-price auction", "Slot", "Floor price", "Equilibrium", "Lost to budget"),
    *("Borderline", "Back-test", "Throttled", "Quality score", "Pro rata", "Entrant"),
)


def glossary() -> None:
    lines = (first_page().parent / "docs" / "glossary.md").read_text("utf-8").splitlines()
    rows = [line.split("|") for line in lines if line.startswith("|")][2:]
    if not chosen_model().has_pacing:
        rows = [[worded(cell) for cell in row] for row in rows if row[1].strip() not in OF_AUCTIONS]
    with st.expander("Glossary"):
        st.markdown("\n\n".join(f"**{row[1].strip()}.**{row[2]}" for row in rows))
