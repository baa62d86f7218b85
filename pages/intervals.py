"""How far the answer could be from the one for all such traffic."""

import streamlit as st

import market_core as mc
from market_core.report.bars import MOST_ROWS
from market_core.report.findings import interval_finding
from market_core.report.interval_figures import draws_histogram, forest_plot
from market_core.report.takeaway import Takeaway
from market_core.report.words import WORDS
from market_core.settings.analysis import Analysis
from market_ui.components import fit, frame, interval_panels, widgets
from market_ui.components.method_controls import method_controls
from market_ui.components.takeaway_panel import takeaway_panel

loaded = frame.open_page("Intervals")
equilibrium = loaded.equilibrium
words = WORDS[equilibrium.model]
headline = st.container()

with st.container(horizontal=True, vertical_alignment="bottom"):
    level = widgets.confidence_level()
    n_resamples = widgets.n_resamples()
    seed = widgets.seed("seed")
    help = "Wider intervals, which hold the truth for every one of them together."
    simultaneous = st.toggle(
        f"Cover all {words.model.buyer}s at once", key="simultaneous", help=help, **widgets.KEPT
    )
with st.expander("Advanced"):
    method, options = method_controls(equilibrium.model)

frame.stop_unless_room(equilibrium.market.n_buyers, n_resamples)
settings = (method, options, n_resamples, seed)
result = loaded.compute(
    "bootstrap",
    settings,
    "Resampling the log",
    lambda progress: mc.bootstrap(
        equilibrium, method, n_resamples, seed, progress=progress, **options.given
    ),
)
table = loaded.remember(
    "intervals", (*settings, level, simultaneous), lambda: result.intervals(level, simultaneous)
)

with headline:
    frame.finding(interval_finding(equilibrium, table))
    interval_panels.totals(table, words)
fit.reminder(loaded)
interval_panels.doubts(result)
with st.container(horizontal=True, vertical_alignment="center"):
    help = f"Every quantity, for each {words.model.buyer} and for the market."
    widgets.download("Download intervals", lambda: table, "intervals.csv", help, type="primary")
    help = "A row a resample of the log, for your own analysis."
    widgets.download(
        "Download draws", lambda: interval_panels.flat_draws(result), "draws.csv", help
    )
    frame.link("Diagnostics", "Can I trust these intervals?")

left, right = st.columns([3, 2])
with left, st.container(horizontal=True):
    quantity = widgets.quantity(table, equilibrium, "quantity")
    buyers = widgets.some_buyers(equilibrium, MOST_ROWS, "intervals_page")
rows = widgets.rows_for(table, quantity, buyers)
if rows.empty:
    st.info(f"These {words.model.buyer}s have no budget limit, so this has no meaning for them.")
else:
    with left:
        widgets.chart(forest_plot(rows, words.axis(quantity)), "forest", "Estimates and intervals")
    with right:
        moving_first = rows.sort_values("std_error", ascending=False, kind="stable")
        buyer = widgets.choose(
            "Draws of",
            list(moving_first.buyer),
            f"histogram_{quantity}",
            "Each draw is the answer for one resample of the log.",
            widgets.buyer_names(equilibrium),
        )
        row, draws = rows[rows.buyer == buyer].iloc[0], result.draws[quantity, buyer].to_numpy()
        widgets.chart(draws_histogram(draws, row, words.axis(quantity)), "draws", "The draws")

interval_panels.quantity_table(result, table[table.quantity == quantity], words)
interval_panels.flags(result, words)
interval_panels.combination(result, level, words)
analysis = Analysis(
    kind="intervals",
    model=equilibrium.model,
    n_resamples=n_resamples,
    seed=seed,
    confidence_level=level,
    method=method,
    options=options,
    simultaneous=simultaneous,
)
takeaway_panel(Takeaway(analysis, [equilibrium.market], result, (), loaded.given_back_test))
st.caption(
    f"{result.n_resamples:,} draws. Method {result.description}."
    + (f" It used the {result.hessian}." if result.hessian else "")
)
