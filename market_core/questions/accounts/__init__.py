"""Questions about accounts, each of which owns some campaigns."""
