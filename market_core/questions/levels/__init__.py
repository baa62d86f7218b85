"""Questions about the market as it is: its equilibrium, and intervals for it."""
