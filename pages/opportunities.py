"""Which advertisers miss the most for lack of budget, and what more would bring."""

import streamlit as st

from market_core import questions
from market_ui.components import buyer_table, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.takeaway_panel import takeaway_panel
from market_ui.text import plain

loaded = frame.open_page("Opportunities")
frame.stop_unless_paced(loaded)
draws, top = widgets.draw_settings(), st.container()

with (bar := st.container(horizontal=True, vertical_alignment="bottom")), st.container(width=140):
    help = "Each budget is raised alone, and every rival responds."
    rise = widgets.percentage("More budget", "rise", help, questions.USUAL_SCALE - 1, 10_000)

with bar:
    by_account = (
        loaded.workspace.has_accounts
        and widgets.tabs("Rows", ["Campaigns", "Accounts"], "opportunities of") == "Accounts"
    )

with top:
    kind = questions.AccountOpportunities if by_account else questions.Opportunities
    question = kind(budget_scale=round(1 + rise, 12), **draws)
    preview, later = results.preview(question), results.Later()
    answer = later.ask(question, is_previewed=True) or preview
    headline, *leaders = answer.sentences
    frame.headline(headline)
    if leaders:
        st.markdown(plain(leaders[0]))
    results.caveats(answer)
    interval_panels.flag_count(answer, "opportunities")

with bar:
    rows = buyer_table.narrowed(answer.rows, "opportunities", by_account)
    st.space("stretch")
more = [name for name in answer.titles if name not in ("buyer", "estimate")]
buyer_table.interval_table(rows, "opportunities", more, **answer.titles)
results.notes(answer)
if answer is not preview:
    results.download(answer, "opportunities", "The whole table, with every interval.")
takeaway_panel(loaded.workspace, question, bar)
later.wait()
