"""What a change would do, and what an experiment did."""

from market_ui.components import fit, frame, widgets
from market_ui.what_if.ab_panel import ab_panel
from market_ui.what_if.scenario_panel import scenario_panel
from market_ui.what_if.sweep_panel import sweep_panel

loaded = frame.open_page("What-if")

PANELS = {"Scenario": scenario_panel, "Sweep": sweep_panel, "A/B test": ab_panel}
question = widgets.tabs("Question", list(PANELS), "question")
if question == "Sweep":
    frame.stop_unless_in_memory(loaded)
if question != "A/B test":
    fit.reminder(loaded)
PANELS[question](loaded)
