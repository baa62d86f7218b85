"""``pacebound compile``."""

from functools import cache

from market_core.commands.console import say
from market_core.inference.warm_up import warm_up


def compile_kernels() -> None:
    """Compile the solver now and cache it, so that the first answer need not wait."""
    warm_up(cache(lambda: say("Compiling the solver, for about a minute.")))
    say("The solver is compiled.")
