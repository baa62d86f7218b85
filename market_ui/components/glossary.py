"""The docs' glossary, for a reader who has not met the words that the screens use."""

import streamlit as st

from market_ui.runtime.launcher import first_page


def glossary() -> None:
    lines = (first_page().parent / "docs" / "glossary.md").read_text("utf-8").splitlines()
    rows = [line.split("|") for line in lines if line.startswith("|")][2:]
    with st.expander("Glossary"):
        st.markdown("\n\n".join(f"**{row[1].strip()}.**{row[2]}" for row in rows))
