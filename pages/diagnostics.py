"""Whether the model and the intervals can be trusted for a market like this one."""

from market_ui.components import frame, widgets
from market_ui.diagnostics.back_test_panel import back_test_panel
from market_ui.diagnostics.check_panels import coverage_panel, drift_panel
from market_ui.diagnostics.experiment_panels import experiments_panel

loaded = frame.open_page("Diagnostics")

views = ["Back-test"] * loaded.equilibrium.model.has_pacing + [
    "Coverage",
    "Drift",
    "The paper's experiments",
]
view = widgets.tabs("Check", views, f"diagnostic {loaded.equilibrium.model}")
if view in ("Coverage", "Drift"):
    frame.stop_unless_in_memory(loaded)
if view == "Back-test":
    back_test_panel(loaded)
elif view == "Coverage":
    coverage_panel(loaded.equilibrium)
elif view == "Drift":
    drift_panel(loaded.equilibrium)
else:
    experiments_panel()
