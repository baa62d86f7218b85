"""Questions about what budgets cost the advertisers, and what more budget would bring."""
