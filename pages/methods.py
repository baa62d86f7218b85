"""For researchers: the results of Liao and Kroer (2024) on the loaded market."""

from market_ui.components import frame, widgets
from market_ui.methods.research_panels import limit_law_panel, region_panel, side_by_side_panel

loaded = frame.open_page("Methods")
frame.stop_unless_in_memory(loaded)

PANELS = {
    "Side by side": side_by_side_panel,
    "Confidence region": region_panel,
    "Limit law": limit_law_panel,
}
if not loaded.equilibrium.model.has_pacing:
    del PANELS["Confidence region"]
PANELS[widgets.tabs("View", list(PANELS), f"research {loaded.equilibrium.model}")](loaded)
