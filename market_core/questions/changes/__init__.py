"""Questions about a change: a scenario, a range of scenarios, or an experiment."""
