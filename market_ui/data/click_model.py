"""Choose the click model to simulate from, and see how good it is."""

import streamlit as st

import market_core as mc
from market_core.report import click_rates
from market_core.workspace import shipped_click_model
from market_ui.components import widgets
from market_ui.components.downloads import download_button
from market_ui.runtime import waiting
from market_ui.text import plain, show_error

# Holds (description, model). An uploader forgets its files when the visitor changes page.
_OWN_MODEL = "own_click_model"


def click_model_panel() -> mc.ClickModel:
    """Draw the panel for choosing a click model, and return the model in use."""
    with st.container(border=True):
        summary, quality = st.container(), st.container()
        # Run before the parts above it are filled, so that they describe a new model at once.
        with st.expander("Use your own logs or a saved model"):
            from_logs, from_json = st.columns(2)
            with from_logs:
                _fit_from_logs()
            with from_json:
                _open_saved_model()
        description, model = st.session_state.get(_OWN_MODEL) or (
            "the shipped model of real iPinYou logs",
            shipped_click_model(),
        )
        with summary:
            _show_summary(description, model)
        with quality:
            _show_quality(model)
    return model


def _fit_from_logs() -> None:
    logs = st.file_uploader(
        "iPinYou logs",
        accept_multiple_files=True,
        key="click_logs",
        help="Raw imp and clk files together, train.log.txt, or a CSV with the columns click, "
        "advertiser, adexchange, region, usertag and, if rows were sampled, weight. "
        "Text, .gz or .bz2.",
    )
    help = "Learns each advertiser's click rates from the logs above."
    if st.button("Fit click model", disabled=not logs, help=help):
        fitted = waiting.attempt(
            "Reading the logs", lambda _: mc.fit_click_model(logs, progress=_report)
        )
        if fitted:
            st.session_state[_OWN_MODEL] = ("fitted from your logs", fitted)


def _report(stage: str, done: int, total: int) -> None:
    waiting.report_pass(
        f"{stage}: {done:,} of {total:,}. Using the page stops the fit.", done, total
    )


def _open_saved_model() -> None:
    help = "A file from Download model, or from `pacebound fit-ipinyou`."
    saved = st.file_uploader("Saved click model", type="json", key="click_model_json", help=help)
    help = "The next simulation takes its click rates from this file."
    if st.button("Use saved model", disabled=saved is None, help=help) and saved is not None:
        try:
            st.session_state[_OWN_MODEL] = (f"loaded from {saved.name}", mc.load_click_model(saved))
        except mc.InputError as error:
            show_error(error)


def _show_summary(description: str, model: mc.ClickModel) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Click model in use:** {plain(description)}", width="stretch")
        if _OWN_MODEL in st.session_state:
            st.button(
                "Use shipped model",
                on_click=lambda: st.session_state.pop(_OWN_MODEL, None),
                help="Forgets your own model. Download it first to keep it.",
            )
        help = "Saves the model as JSON, to open here later or to give to `pacebound simulate`."
        download_button("Download model", model.to_json, "click_model.json", help)
    st.caption(f"**Source:** {plain(model.source)}  \n**Terms:** {plain(model.terms)}")
    for note in model.notes:
        st.warning(plain(note), icon=":material/warning:")


def _show_quality(model: mc.ClickModel) -> None:
    accuracy = st.expander("How well does it predict clicks?", key="click_fit", on_change="rerun")
    if accuracy.open:
        with accuracy:
            _show_accuracy(model)
    overlap = st.expander("Who wants the same impressions?", key="click_pairs", on_change="rerun")
    if overlap.open:
        with overlap:
            _show_scatter_matrix(model)


def _show_accuracy(model: mc.ClickModel) -> None:
    st.markdown(
        "Both scores come from impressions held out of the fit. **Ranking (AUC)** is how often a "
        "clicked impression is rated above an unclicked one: 0.5 is a coin toss and 1 is perfect. "
        "**Calibration error** is how far predicted click rates are from those seen, as a share "
        "of the average rate. With a few hundred clicks, chance alone makes it about 10%."
    )
    table = click_rates.quality_table(model).drop(columns="penalty")
    number = st.column_config.NumberColumn
    st.dataframe(
        table.style.format("{:.0%}", subset="calibration_error"),
        hide_index=True,
        column_config={
            "advertiser": "Advertiser",
            "rows": number("Rows", format="localized"),
            "clicks": number("Clicks", format="localized"),
            "clicks_per_10000": number("Clicks per 10,000", format="%.1f"),
            "auc": number("Ranking (AUC)", format="%.2f"),
            "calibration_error": "Calibration error",
        },
        alt="Held-out quality of each advertiser's click model",
    )
    widgets.chart(
        click_rates.calibration_figure(model),
        key="click_calibration",
        alt="Observed against predicted click rates for each advertiser",
    )
    st.caption(
        "Each point is about a fifth of an advertiser's impressions, from the least to the most "
        "promising. Points on the dashed line were predicted exactly."
    )


def _show_scatter_matrix(model: mc.ClickModel) -> None:
    st.markdown(
        "Predicted clicks per 10,000, a dot for each simulated impression. Where the dots rise "
        "together, two advertisers compete for the same impressions. The bars show each "
        "advertiser's own spread."
    )
    widgets.chart(
        click_rates.scatter_matrix(model),
        key="click_scatter_matrix",
        alt="Predicted click rates of each pair of advertisers",
    )
    if len(model.names) > click_rates.MOST_IN_MATRIX:
        st.caption(f"The first {click_rates.MOST_IN_MATRIX} of {len(model.names)} advertisers.")
