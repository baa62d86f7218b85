"""The parts of the page “Split a budget”."""
