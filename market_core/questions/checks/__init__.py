"""Questions about whether the model and its intervals can be trusted for this log."""
